"""Bytes and sockets: the protocol, recordings, endpoints and keys."""
