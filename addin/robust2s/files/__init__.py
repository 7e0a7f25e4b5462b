"""Bytes and text on disk."""
