"""What the releases put in users' hands.

Each has a folder in files/, which never changes. Its configs and scenarios are what a user would
write, and the release itself wrote the rest.
"""
