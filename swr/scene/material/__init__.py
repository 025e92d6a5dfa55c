"""How an object looks: colours, colour maps, textures and shaders."""
