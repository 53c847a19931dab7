"""Blocks for event tracks, imported by module. Only `network` and its users need PyTorch."""
