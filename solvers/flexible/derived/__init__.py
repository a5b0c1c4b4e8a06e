"""Ordinary shops that restrict and relax a flexible one. Start from `solving`."""
