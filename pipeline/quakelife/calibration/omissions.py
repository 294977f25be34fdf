"""What the models leave out of a study, in words."""

from collections.abc import Iterable

from quakelife.calibration.document import Calibration
from quakelife.calibration.entries.features import OF_THE_SITE, Feature, in_order
from quakelife.calibration.named import NamedModel
from quakelife.calibration.wording import MODEL_NAMES
from quakelife.common.notices import notify

_WORDS: dict[Feature, str] = {
    "aging": "aging",
    "aftershocks": "aftershocks",
    "fault_memory": "fault memory",
    "repair": "yearly repair",
    "changing_rate": "the changing rate",
}
_IF_AVERAGED = _WORDS | {"aftershocks": "the timing of aftershocks"}


def in_words(features: Iterable[Feature], averaged: bool = False) -> str:
    """`averaged` is for a model that has the aftershocks' average rate."""
    return listed([(_IF_AVERAGED if averaged else _WORDS)[feature] for feature in in_order(features)])


def listed(items: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def left_out(calibration: Calibration) -> dict[str, str]:
    """By model, and for "costs" and "trains"; only those that leave something out."""
    return {
        key: in_words(features, _is_averaged(calibration, key))
        for key, features in calibration.omissions().items()
    }


def cost_advice(calibration: Calibration) -> str:
    costs = calibration.costs
    assert costs
    missing, averaged = set(calibration.omissions().get("costs", ())), _is_averaged(calibration, "costs")
    of_kernel = missing & OF_THE_SITE if costs.follows_simulation else set()
    sentences, best = [costs.advice], costs.simulated(costs.best_threshold)
    if of_kernel and best:
        sentences += [
            f"These are the simulated values, as only the lives have the whole site; the best is {best.in_words}.",
            f"The kernel's present values leave out {in_words(of_kernel, averaged)}.",
        ]
    if missing - of_kernel:
        sentences.append(f"These costs leave out {in_words(missing - of_kernel, averaged)}.")
    if best and (missing - of_kernel) & OF_THE_SITE:
        sentences.append(
            f"The lives have the whole site, but saw too few losses to do better: they give {best.in_words}. "
            "Give more lives."
        )
    return " ".join(sentences)


def warn_of_omissions(calibration: Calibration) -> None:
    """One notice for each thing that is left out."""
    families = {key: _family(named, calibration) for key, named in calibration.named_models().items()}
    families |= {"costs": "the kernel's present values", "trains": "the trains"}
    blind: dict[str, list[str]] = {}
    for key, features in calibration.omissions().items():
        for feature in features:
            blind.setdefault(in_words([feature], _is_averaged(calibration, key)), []).append(families[key])
    for words, names in blind.items():
        notify(f"Not every model includes {words}. Without: {listed(list(dict.fromkeys(names)))}.")


def _is_averaged(calibration: Calibration, key: str) -> bool:
    if key == "costs" and calibration.costs:
        return bool(calibration.costs.kernel.shocks_per_cluster)
    return key == "sequences"


def _family(named: NamedModel, calibration: Calibration) -> str:
    if named.key in calibration.simulated_keys().values():
        return "the lives that fail by " + ("drift" if named.criterion == "drift" else "summed damage")
    is_plain = calibration.site_prefix and not named.prefix and named.kind != "sequences"
    name = MODEL_NAMES[named.key if named.criterion == "drift" else named.prefix + "empirical"]
    return name.replace("empirical model", "increment models").replace(
        "the ", "the plain " if is_plain else "the "
    )
