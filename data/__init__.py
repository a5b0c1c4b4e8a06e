"""Readers, writers, generators and published values."""
