"""Bytes: local and remote files, chunked arrays, indexes, copies and caches."""
