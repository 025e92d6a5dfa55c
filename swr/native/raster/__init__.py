"""The rules of depth and of samples that several stages share, so that none can disagree with another."""
