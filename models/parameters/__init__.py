"""The numbers that formulations are written with. Entry: `shop`."""
