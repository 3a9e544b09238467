import numpy as np
import pandas as pd
import pytest

import kspectra as ks
from kspectra.cli import run
from tests.helpers import shared, write_suite
from tests.selection.libraries import library, rock

KDS41 = ["--code", "kds41", "--site-class", "S4", "--zone", "I", "--t1", "1.2"]


def assert_passes(folder, count):
    """By hand, from the files, and at other periods than the command used."""
    written, periods = ks.open_records(folder), np.linspace(0.24, 1.8, 333)
    srss = ks.response_spectra(written, periods, components="srss").psa
    ratio = (
        srss.mean("record").values.ravel()
        / ks.codes.kds41(periods, site_class="S4", zone="I").psa.values.ravel()
    )
    assert written.sizes["record"] == count and 1.3 * 0.9 <= ratio.min() < 1.19


def test_simulated_records_to_files_tables_and_plots(records, tmp_path, capsys):
    out = tmp_path / "out.nc"
    command = ["select", str(write_suite(records, tmp_path / "in")), "-o", str(out), *KDS41]
    assert run([*command, "-n", "4"]) == 0
    printed = capsys.readouterr()
    assert "kds41, 3D: passed" in printed.out and "out.nc will be a folder" in printed.err
    assert run([*command, "-n", "3"]) != 0
    assert "--overwrite" in capsys.readouterr().err
    assert run([*command, "-n", "3", "--overwrite", "--format", "etabs"]) == 0
    assert_passes(out, 3)
    assert (
        len(pd.read_csv(out / "selection.csv")) == 3
        and pd.read_csv(out / "check.csv").clause_passed.all()
    )
    assert (out / "selection.png").exists() and (out / "check.png").exists()


def test_seven_real_pairs_pass_kds41(tmp_path):
    options = ["--metadata", str(shared("suite/metadata.csv")), "-o", str(tmp_path), *KDS41]
    assert run(["select", str(shared("suite")), *options]) == 0
    assert_passes(tmp_path, 7)


def test_the_terminal_and_check_csv_say_what_a_reviewer_needs(records, tmp_path, capsys):
    table = tmp_path / "metadata.csv"
    columns = {
        "record": records.record,
        "magnitude": [5.5, 6, 6.2, 6.4, 6.6],
        "rrup": 12.5,
        "vs30": 910,
        "agency": "KMA",
    }
    pd.DataFrame(columns).to_csv(table, index=False)
    command = [
        "select",
        str(write_suite(records, tmp_path / "in")),
        "--metadata",
        str(table),
        "-n",
        "3",
    ]
    command += [
        "--code",
        "kds41",
        "--site-class",
        "S1",
        "--zone",
        "I",
        "--t1",
        "2",
        "--motions",
        "site_input",
    ]
    filters = [
        "--magnitude",
        "6",
        "7",
        "--distance",
        "5",
        "60",
        "--station-class",
        "S1",
        "--where",
        "agency=kma,x",
    ]
    assert run([*command, *filters, "--importance", "1.2", "-o", str(tmp_path / "out")]) == 0
    out = capsys.readouterr().out
    said = [
        "I_E = 1.2",
        "0.4 to 3 s",
        "12.5",
        "910",
        "scatter",
        "1.04 = 0.8 x 1.3",
        "already scaled",
        "in g",
    ]
    assert [words for words in said if words not in out] == [] and "simulated00" not in out
    assert "passed every tested clause; 8 of 17 requirements not checked" in out
    check = pd.read_csv(tmp_path / "out/check.csv").set_index("requirement")
    assert (
        check.status["station_class"] == "passed" and check.status["swapped_pairs"] == "not checked"
    )
    assert check.reference["plateau"] == "7.3.4.1 (2)③" and check.limit["plateau"] == pytest.approx(
        1.04
    )
    assert (ks.open_records(tmp_path / "out").vs30 == 910).all()

    assert run([*command, "--where", "magnitude>=6.3", "vs30=900:"]) == 1
    assert "'magnitude from 6.3' removed 3" in capsys.readouterr().err


def test_asce7_16_selects_to_the_mce_spectrum(tmp_path, capsys):
    ks.save(library(30), tmp_path / "library.csv")
    site = ["--site-class", "C", "--ss", "0.5", "--s1", "0.1", "--tl", "8"]
    assert (
        run(
            [
                "select",
                str(tmp_path / "library.csv"),
                "-n",
                "11",
                "--code",
                "asce7",
                "--t1",
                "1",
                *site,
            ]
        )
        == 0
    )
    captured = capsys.readouterr()
    assert "times 1.5" in captured.out and "MCE_R" not in captured.err


def test_a_table_of_spectra_and_a_target_file(tmp_path, capsys):
    ks.save(library(20), tmp_path / "library.csv")
    ks.save(rock(), tmp_path / "target.csv")
    command = ["select", str(tmp_path / "library.csv"), "--target", str(tmp_path / "target.csv")]
    assert run([*command, "--code", "kds17", "--include", "r3", "--scale-limits", "0.1", "9"]) == 0
    assert "r3" in capsys.readouterr().out
    assert run([*command, "--site-class", "S1"]) != 0
    assert run([*command, "-o", str(tmp_path / "library.csv")]) != 0


def test_plots():
    target = ks.conditional_spectrum(rock(), 0.5, 1, period=1)
    picks = ks.select_records(library(40), target, 12, restarts=0)
    assert "12 records" in picks.ks.plot().axes[0].get_title()
    assert "1 s" in target.ks.plot(scale="linear").axes[0].get_title()
    check = ks.check_suite(library(3), rock(), code="kds17", motions="synthetic")
    assert "fails" in check.ks.plot().axes[0].get_title()
    with pytest.raises(ks.KspectraError, match="isel"):
        picks.expand_dims(site=2).ks.plot()
