"""The repair policy as tables of rows."""

from quakelife.common.sheets import Row, bounds_of
from quakelife.methods.repair.entry import Costs


def cost_tables(costs: Costs | None) -> dict[str, list[Row]]:
    if not costs:
        return {}
    rows: dict[float, Row] = {}
    for threshold, value, repair, failure in zip(
        costs.thresholds, costs.present_value, costs.from_repair, costs.from_failure, strict=True
    ):
        simulated = costs.simulated(threshold)
        rows[threshold] = {
            "threshold": threshold,
            "present_value": value,
            "from_repair": repair,
            "from_failure": failure,
            "simulated": simulated.present_value if simulated else None,
            **bounds_of(simulated.interval if simulated else None, "simulated"),
            "relative_error": simulated.relative_error if simulated else None,
        }
    policies: list[Row] = [
        {"policy": name, **rows[threshold]} for name, threshold in costs.policies().items()
    ]
    return {"costs": list(rows.values()), "repair_policies": policies}
