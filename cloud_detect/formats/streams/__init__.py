"""Bytes in and out: files, pipes, compression, and chunks for threads."""
