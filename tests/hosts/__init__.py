"""Agents on separate hosts: network namespaces and containers that the tests make themselves."""
