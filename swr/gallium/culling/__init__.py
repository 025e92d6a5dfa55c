"""What makes a large draw faster when it is repeated: meshlets, occlusion culling and an instance order."""
