"""The modelling choices that the Markov paper leaves open, each as changes to `markov-pinching`."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from papers.tables import write_csv
from quakelife.analyses.intensity import Intensity
from quakelife.common.units import KILO
from quakelife.study.reading import read_content, read_study

EXAMPLE = "markov-pinching"
IMK_ENERGY = slice(13, 17)  # IMKPinching's four energy capacities, over the yield force
IMPLIED_SA_G = np.array([0.1225, 0.196])  # where the papers' results fix the hazard curve


@dataclass(frozen=True)
class Variant:
    name: str
    tables: dict[str, Any] = field(default_factory=dict)
    """These replace the example's."""
    is_careless: bool = False


def compiled_variants(folder: Path) -> list[Variant]:
    pinching, epp = (read_content(example)[1]["structure"] for example in (EXAMPLE, "markov-epp"))
    sites = {
        "near-field records, pulse": {"records": {"suite": "p695-near-field-pulse"}},
        "near-field records, no pulse": {"records": {"suite": "p695-near-field-no-pulse"}},
        "power-law hazard": {"hazard": {"curve": str(_power_law(folder))}},
    }
    return [
        Variant("The example"),
        *(
            Variant(f"Pinch factors {x:g}, {y:g}", {"structure": pinching | {"pinch_x": x, "pinch_y": y}})
            for x, y in ((1, 1), (0.5, 0.5), (0.25, 0.25), (0.95, 0.05))
        ),
        *(Variant(f"Damping {100 * z:g} %", {"structure": pinching | {"damping": z}}) for z in (0.02, 0.005)),
        *(Variant(name.capitalize(), tables) for name, tables in sites.items()),
        Variant("EPP", {"structure": epp}),
        *(Variant(f"EPP, {name}", tables | {"structure": epp}) for name, tables in sites.items()),
    ]


def opensees_variants() -> list[Variant]:
    ours, imk = read_study(EXAMPLE).study.structure, read_content("imk-pinching")[1]["structure"]
    spring, cap, residual = ours.oscillator(), ours.cap, ours.residual
    backbone = [ours.yield_force_kN, spring.yield_displacement, cap.force_kN, cap.displacement_m]
    backbone += [residual.force_kN, residual.displacement_m]
    arguments = [*backbone, *(-value for value in backbone), ours.pinch_x, ours.pinch_y, 0.0, 0.0, 0.0]
    hysteretic = imk | {"material": "Hysteretic", "arguments": arguments}

    def ibarra(capacity: float) -> dict[str, Any]:
        """`capacity` is the energy that the spring can dissipate, over yield force times yield displacement."""
        changed = list(imk["arguments"])
        changed[IMK_ENERGY] = [capacity * spring.yield_displacement] * 4
        return imk | {"arguments": changed}

    def tangent(material: dict[str, Any]) -> dict[str, Any]:
        given = {"material": material["material"], "parameters": material["arguments"]}
        return {
            "model": "script",
            "script": str(Path(__file__).with_name("tangent_damping.py")),
            "arguments": given
            | {"mass": spring.mass / KILO, "period": spring.period, "damping": spring.damping},
            "length_unit": "m",
            "force_unit": "kN",
            "period_s": spring.period,
            "damping": spring.damping,
            "yield_drift": spring.yield_displacement / ours.height_m,
        }

    def variant(name: str, structure: dict[str, Any], is_careless: bool = False) -> Variant:
        return Variant(name, {"structure": structure | {"non_convergence": "collapse"}}, is_careless)

    return [
        variant("The example in OpenSees", hysteretic),
        variant("No retries, the record's step", hysteretic, is_careless=True),
        variant("Tangent-stiffness damping", tangent(hysteretic)),
        variant("Ibarra, no cyclic deterioration", ibarra(1e9)),
        variant("Ibarra, as in imk-pinching", imk),
        variant("Ibarra, fast deterioration", ibarra(25)),
        variant("Ibarra, no retries, the record's step", imk, is_careless=True),
        variant("Ibarra, fast deterioration, tangent damping", tangent(ibarra(25))),
    ]


def _power_law(folder: Path) -> Path:
    """The example's curve, but straight in log-log above the two points that the papers imply."""
    source = read_study(EXAMPLE)
    curve = source.study.hazard.load(source.path, Intensity((source.study.structure.period_s,), is_own=True))
    line = np.polyfit(np.log(IMPLIED_SA_G), np.log(curve.rate(IMPLIED_SA_G)), 1)
    rates = np.where(
        curve.sa_g > IMPLIED_SA_G[1], np.exp(np.polyval(line, np.log(curve.sa_g))), curve.annual_rate
    )
    path = folder.absolute() / "power-law-hazard.csv"
    write_csv([{"sa_g": s, "annual_rate": rate} for s, rate in zip(curve.sa_g, rates, strict=True)], path)
    return path
