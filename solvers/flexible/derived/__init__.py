"""Ordinary shops that restrict and relax a flexible one. Entry: `solving`."""
