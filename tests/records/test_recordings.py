"""The two horizontal components of a recording: finding them, and their common measures."""

from dataclasses import replace

import numpy as np
import pytest
from notice_texts import collect_texts

from quakelife.records.options import Options
from quakelife.records.reading import read_records
from quakelife.records.record import Record
from quakelife.records.recordings import pair, paired_by_name, partners
from quakelife.records.spectra import rotd50, spectral_acceleration
from quakelife.records.suites import load_suite
from quakelife.responses.intensity import Intensity, spectrum


def pairs(records):
    return {frozenset((own.name, own.partner.name)) for own in records if own.partner}


def named(names):
    return paired_by_name(
        [Record(name, 0.01, np.ones(5 + place)) for place, name in enumerate(names.split())]
    )


def test_names_alone_give_the_pairs_that_the_built_in_suites_know():
    known = load_suite("p695")
    assert (partners(known) == np.arange(100) ^ 1).all()
    shuffled = [replace(known[index]) for index in np.random.default_rng(0).permutation(100)]
    assert not pairs(shuffled) and pairs(paired_by_name(shuffled)) == pairs(known)


@pytest.mark.parametrize(
    "names",
    [
        "kobe_H1 kobe_h2",
        "H1/kobe.txt H2/kobe.txt",
        "EQ1_N EQ1_E EQ2_N EQ2_E",
        "AOM0081801241951.NS AOM0081801241951.EW",
        "NGNH31.NS1 NGNH31.EW1 NGNH31.NS2 NGNH31.EW2",
        "HI.ARS1..HNE.D.20190728.C.ACC HI.ARS1..HNN.D.20190728.C.ACC",
        "IT.AQV..HN2.D.2009.ACC IT.AQV..HN3.D.2009.ACC",
        "16882_H1.cor 16882_H2.cor",
        "RSN8883_14383980_13849090 RSN8883_14383980_13849360",
        "RSN143_TABAS_TAB-L1 RSN143_TABAS_TAB-T1",
        "taft_N21E taft_S69E",
        "castaic_0 castaic_90",
        "0111a 0111c",
        "LA01_FN_scaled LA01_FP_scaled",
        "120111 120112 120121 120122",
        "gm1_1 gm1_2 gm2_1 gm2_2 gm3_1 gm3_2",
    ],
)
def test_components_are_paired(names):
    assert (partners(named(names)) == np.arange(len(names.split())) ^ 1).all()


@pytest.mark.parametrize(
    "names",
    [
        "gm_1 gm_2 gm_3 gm_4",
        "RSN751 RSN752 RSN767 RSN900",
        "acc_117 acc_207 acc_118",
        "EQ1_N EQ2_N",
        "ELC180 ELC140",
        "kobe_N kobe_S",
        "kobe_NS takatori_EW",
        "kobe_H1 kobe_H2 kobe_H3",
        "friuli kobe",
    ],
)
def test_strangers_are_not_paired(names):
    assert not pairs(named(names))


def test_two_horizontals_of_one_file_are_paired(tmp_path):
    rows = "".join(f"{step / 100},{step % 3},{step % 5},{step % 7}\n" for step in range(50))
    (tmp_path / "station.csv").write_text("time (s),along (cm/s2),across (cm/s2),UP (cm/s2)\n" + rows)
    with collect_texts():
        assert partners(read_records([tmp_path], Options(columns=(2, 3)))).tolist()[:2] == [1, 0]


def test_real_records_are_paired_with_their_own(corpus):
    with collect_texts():
        suite = read_records([corpus / "suite_italy_greece_turkey"])
        files = read_records(
            [corpus / "records" / name for name in ("csmip_v2", "geonet_v2a", "afad", "peer_old")]
        )
    assert [own.name for own in suite if not own.partner] == ["RSN289_1", "RSN300_1"]
    assert all(len({name[:6] for name in both}) == 1 for both in pairs(suite))
    assert len(pairs(files)) == 4 and all(
        len({name.split()[0] for name in both}) == 1 for both in pairs(files)
    )


@pytest.mark.parametrize("period", [0, 0.03, 0.3, 2.5])
def test_rotd50_is_the_median_of_the_rotated_records(far_field, period):
    first, second = far_field[28:30]  # of unequal lengths
    both = np.array([first.acceleration, np.pad(second.acceleration, (0, 376))])
    angles = np.radians(np.arange(180))
    rotated = [Record("", first.dt, own) for own in np.column_stack([np.cos(angles), np.sin(angles)]) @ both]
    assert rotd50(first, second, period) == pytest.approx(np.median(spectrum(rotated, period)), rel=1e-9)


def test_both_components_have_the_intensity_of_their_recording(short_records):
    """Motion along one line, at 30 degrees: the median of |cos| is 0.707."""
    motion = short_records[0]
    both = pair(*(replace(motion, acceleration=share * motion.acceleration) for share in (0.75**0.5, 0.5)))
    whole = np.sqrt(motion.pga_g * spectral_acceleration(motion, 0.4))
    for component, share in (("rotd50", 0.5**0.5), ("larger", 0.75**0.5), ("geometric_mean", 0.1875**0.25)):
        assert Intensity((0, 0.4), component=component).of(both) == pytest.approx([share * whole] * 2)


@pytest.mark.parametrize("component", ["rotd50", "geometric_mean", "larger"])
def test_a_single_component_stands_for_its_recording_without_bias(component):
    records = load_suite("p695")
    for period in (0, 0.3, 1):
        intensity = Intensity((period,), component=component)
        assert (
            abs(np.log(intensity.of([replace(own) for own in records]) / intensity.of(records)).mean())
            < 0.025
        )
