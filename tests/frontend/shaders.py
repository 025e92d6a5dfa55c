"""Geometry shaders for tests of what follows them."""

_KINDS = {1: ("POINTS", "POINTS"), 2: ("LINES", "LINE_STRIP"), 3: ("TRIANGLES", "TRIANGLE_STRIP")}


def passing_on(corners, semantic=None, copies=1):
    """Emits each primitive as it is. With a `semantic`, the attribute's y goes there as an integer."""
    lines = [
        "GEOM",
        f"PROPERTY GS_INPUT_PRIMITIVE {_KINDS[corners][0]}",
        f"PROPERTY GS_OUTPUT_PRIMITIVE {_KINDS[corners][1]}",
        f"PROPERTY GS_MAX_OUTPUT_VERTICES {corners}",
        f"PROPERTY GS_INVOCATIONS {copies}",
        "DCL IN[][0], POSITION",
        "DCL IN[][1], GENERIC[0]",
        "DCL OUT[0], POSITION",
        "DCL OUT[1], GENERIC[0]",
        f"DCL OUT[2], {semantic or 'GENERIC[1]'}",
        "IMM[0] UINT32 {0, 0, 0, 0}",
    ]
    for k in range(corners):
        lines += [f"MOV OUT[0], IN[{k}][0]", f"MOV OUT[1], IN[{k}][1]", f"F2I OUT[2].x, IN[{k}][1].yyyy"]
        lines.append("EMIT IMM[0].xxxx")
    return "\n".join([*lines, "END"])
