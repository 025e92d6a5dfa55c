"""Generators: from pipeline state and TGSI to vector code.

Each generated function has a *variant*, a frozen dataclass that holds exactly the state that the code depends
on. The variant is the code's cache key, so changing anything else, such as a constant, compiles nothing.

    front end   `Assemble` -> `Positions`      or   `Geometry` -> `Positions`
    by itself   `Control`, which makes patches of vertices, and `Compute`
    back end    `Setup` -> `Shade`             and  `LoadTile`, `StoreTile`
"""
