"""From packets to datagrams and back: the codec, authentication, sockets and host names."""
