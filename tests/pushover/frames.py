"""Script models to push. They are in kN, m and t unless they take other units."""

import math

import openseespy.opensees as ops


def shear_building(storeys=3, hardening=0.0, metre=1.0, kilonewton=1.0):
    """Equal floors of 10 t, 3 m apart, on equal springs of 8,000 kN/m that yield at 60 kN."""
    ops.model("basic", "-ndm", 1, "-ndf", 1)
    ops.uniaxialMaterial("Steel01", 1, 60 * kilonewton, 8000 * kilonewton / metre, hardening)
    for floor in range(storeys + 1):
        ops.node(floor, 0.0, "-mass", 10 * kilonewton / metre)
        if floor:
            ops.element("zeroLength", floor, floor - 1, floor, "-mat", 1, "-dir", 1)
    ops.fix(0, 1)
    ops.rayleigh(0.2 * math.sqrt(800) * math.sin(math.pi / (4 * storeys + 2)), 0, 0, 0)
    nodes = list(range(storeys + 1))
    return {"control_node": storeys, "storeys": nodes, "storey_heights": [3 * metre] * storeys}


def chimney(consistent=False, parts=20):
    """An elastic cantilever of 30 m, with EI = 3e7 and 2 t a metre on its elements."""
    ops.model("basic", "-ndm", 2, "-ndf", 3)
    ops.geomTransf("Linear", 1)
    for node in range(parts + 1):
        ops.node(node, 0.0, 30 * node / parts)
        if node:
            mass = "-mass", 2.0, *["-cMass"] * consistent
            ops.element("elasticBeamColumn", node, node - 1, node, 1.0, 3e7, 1.0, 1, *mass)
    ops.fix(0, 1, 1, 1)
    return {"control_node": parts, "storeys": [0, parts]}


def space_frame(direction=1, depth=0.4, offset=0.0, corner=False):
    """Two rigid floors on four fibre columns, 0.4 m along x and `depth` along y. The masses are `offset` both ways."""
    ops.model("basic", "-ndm", 3, "-ndf", 6)
    ops.uniaxialMaterial("Steel01", 1, 8e3, 1e7, 0.01)
    ops.section("Fiber", 1, "-GJ", 1e4)
    ops.patch("rect", 1, 4, 4, -depth / 2, -0.2, depth / 2, 0.2)
    ops.beamIntegration("Lobatto", 1, 1, 3)
    ops.geomTransf("PDelta", 1, 1.0, 0.0, 0.0)
    places = list(enumerate([(-3.0, -3.0), (3.0, -3.0), (3.0, 3.0), (-3.0, 3.0)], 1))
    ops.timeSeries("Linear", 1)
    ops.pattern("Plain", 1, 1)
    for floor in range(3):
        for column, place in places:
            ops.node(node := 10 * floor + column, *place, 3.0 * floor)
            ops.fix(node, *([0, 0, 0, 1, 1, 0] if floor else [1] * 6))
            if floor:
                ops.element("forceBeamColumn", node, node - 10, node, 1, 1)
                ops.load(node, 0.0, 0.0, -100.0, 0.0, 0.0, 0.0)
        if floor:
            ops.node(centre := 10 * floor, offset, offset, 3.0 * floor)
            ops.fix(centre, 0, 0, 1, 1, 1, 0)
            ops.mass(centre, 40.0, 40.0, 0.0, 0.0, 0.0, 240.0)
            ops.rigidDiaphragm(3, centre, *(centre + column for column, _ in places))
    return {"control_node": 21 if corner else 20, "storeys": [1, 10, 20], "direction": direction}


def concrete_frame(storeys=3, element="forceBeamColumn"):
    """One bay of fibre members whose concrete crushes, with their own mass, under loads on the beams."""
    ops.model("basic", "-ndm", 2, "-ndf", 3)
    ops.uniaxialMaterial("Concrete02", 1, -25e3, -0.002, -5e3, -0.008, 0.1, 2e3, 1e6)
    ops.uniaxialMaterial("Steel02", 2, 450e3, 2e8, 0.005, 18, 0.925, 0.15)
    ops.section("Fiber", 1)
    ops.patch("rect", 1, 12, 1, -0.2, -0.15, 0.2, 0.15)
    for side in (-0.16, 0.16):
        ops.fiber(side, 0.0, 9e-4, 2)
    ops.beamIntegration("Lobatto", 1, 1, 4)
    ops.geomTransf("PDelta", 1)
    ops.geomTransf("Linear", 2)
    ops.timeSeries("Linear", 1)
    ops.pattern("Plain", 1, 1)
    for floor in range(storeys + 1):
        for node in (10 * floor + 1, 10 * floor + 2):
            ops.node(node, 5.0 * (node % 10), 3.0 * floor)
            if floor:
                ops.element(element, node, node - 10, node, 1, 1, "-mass", 0.3)
            else:
                ops.fix(node, 1, 1, 1)
        if floor:
            ops.element(element, node + 1, node - 1, node, 2, 1, "-mass", 4.0)
            ops.eleLoad("-ele", node + 1, "-type", "-beamUniform", -39.0)
    ops.rayleigh(1.1, 0, 0, 0)
    return {"control_node": node - 1, "storeys": list(range(1, node, 10))}


def brittle():
    """Two bars in an A, of 1,000 kN/m in sway. Both snap at 20.4 mm, and then nothing holds the weight up."""
    ops.model("basic", "-ndm", 2, "-ndf", 2)
    ops.uniaxialMaterial("Elastic", 1, 3000 * math.sqrt(2))
    ops.uniaxialMaterial("MinMax", 2, 1, "-min", -0.02037 / 6, "-max", 0.02037 / 6)
    ops.node(3, 0.0, 3.0, "-mass", 10.0, 0.0)
    for foot, place in ((1, -3.0), (2, 3.0)):
        ops.node(foot, place, 0.0)
        ops.fix(foot, 1, 1)
        ops.element("truss", foot, foot, 3, 1.0, 2)
    ops.timeSeries("Linear", 1)
    ops.pattern("Plain", 1, 1)
    ops.load(3, 0.0, -1e-4)
    return {"control_node": 3, "storeys": [1, 3]}
