"""What the schemes for hyperspectral sounders share."""
