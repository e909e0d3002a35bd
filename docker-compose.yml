# Written by `launcher export compose`.
services:
  gather:
    command:
    - launcher
    - gather
    - "/config/net.json"
    build:
      context: "."
      args:
        BASE_IMAGE: "${BASE_IMAGE:-python:3.12-slim}"
    image: ratio-consensus:0.3.0
    init: true
    environment:
      CONSENSUS_KEY: "${CONSENSUS_KEY:-}"
    volumes:
    - "./configs/compose.json:/config/net.json:ro"
    deploy:
      endpoint_mode: dnsrr
      restart_policy:
        condition: none
  agent-1:
    command:
    - agent
    - run
    - "--id=1"
    - "--config=/config/net.json"
    image: ratio-consensus:0.3.0
    init: true
    environment:
      CONSENSUS_KEY: "${CONSENSUS_KEY:-}"
    volumes:
    - "./configs/compose.json:/config/net.json:ro"
    deploy:
      endpoint_mode: dnsrr
      restart_policy:
        condition: none
  agent-2:
    command:
    - agent
    - run
    - "--id=2"
    - "--config=/config/net.json"
    image: ratio-consensus:0.3.0
    init: true
    environment:
      CONSENSUS_KEY: "${CONSENSUS_KEY:-}"
    volumes:
    - "./configs/compose.json:/config/net.json:ro"
    deploy:
      endpoint_mode: dnsrr
      restart_policy:
        condition: none
  agent-3:
    command:
    - agent
    - run
    - "--id=3"
    - "--config=/config/net.json"
    image: ratio-consensus:0.3.0
    init: true
    environment:
      CONSENSUS_KEY: "${CONSENSUS_KEY:-}"
    volumes:
    - "./configs/compose.json:/config/net.json:ro"
    deploy:
      endpoint_mode: dnsrr
      restart_policy:
        condition: none
  agent-4:
    command:
    - agent
    - run
    - "--id=4"
    - "--config=/config/net.json"
    image: ratio-consensus:0.3.0
    init: true
    environment:
      CONSENSUS_KEY: "${CONSENSUS_KEY:-}"
    volumes:
    - "./configs/compose.json:/config/net.json:ro"
    deploy:
      endpoint_mode: dnsrr
      restart_policy:
        condition: none
  agent-5:
    command:
    - agent
    - run
    - "--id=5"
    - "--config=/config/net.json"
    image: ratio-consensus:0.3.0
    init: true
    environment:
      CONSENSUS_KEY: "${CONSENSUS_KEY:-}"
    volumes:
    - "./configs/compose.json:/config/net.json:ro"
    deploy:
      endpoint_mode: dnsrr
      restart_policy:
        condition: none
networks:
  default:
    internal: true
