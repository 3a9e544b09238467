import warnings

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import kspectra as ks
from kspectra.cli import run
from tests.helpers import shared


def opened(tmp_path, text, encoding="utf-8", **options):
    (tmp_path / "a.csv").write_text(text, encoding=encoding)
    return ks.open_spectra(tmp_path / "a.csv", **options)


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("period (s),psa (g)\n0,0.2\n0.5,0.4\n2,0.1\n", {}),
        ("My site\n\nT [s];Sa [g]\n2;0,1\n0,5;0,4\n0;0,2\n", {}),
        ("# Period (sec)   Spectral acceleration (g)\n0 0.2\n0.5   0.4\n2 0.1\n", {}),
        (
            "주기,가속도(gal)\n0,196.133\n0.5,392.266\n0.5,392.266\n2,98.0665\n",
            {"encoding": "cp949"},
        ),
        ("period\tpsa\ns\tg\n0\t.2\n.5\t.4\n2\t.1", {"encoding": "utf-16"}),
        ("period_s,psa_g\n0,0.2\n0.5,0.4\n2,0.1\n", {}),
        ("0 20\n0.5 40\n2 10\n", {"units": "%g"}),
    ],
)
def test_a_target(tmp_path, text, options):
    target = opened(tmp_path, text, **options)
    np.testing.assert_array_equal(target.period, [0, 0.5, 2])
    np.testing.assert_allclose(target.psa, [0.2, 0.4, 0.1])
    assert target.psa.units == "g0"


def test_frequencies_damping_sigma_and_columns_of_records(tmp_path):
    target = opened(
        tmp_path, "# 2 % damping\nFrequency (Hz),Sa (g),sigma\n0.5,0.1,0.6\n2,0.4,0.5\n"
    )
    assert target.period.values.tolist() == [0.5, 2] and target.damping.values.tolist() == [0.02]
    assert target.sigma_ln.values.tolist() == [[0.5, 0.6]]
    wide = opened(tmp_path, "T (s),Kobe (g),Pohang (g)\n0.1,1,2\n1,3,\n", damping=0.05)
    np.testing.assert_array_equal(wide.psa.sel(record="Pohang"), [[2, np.nan]])


@pytest.mark.parametrize("suffix", [".csv", ".xlsx", ".nc"])
def test_what_save_wrote(records, tmp_path, suffix):
    records = records.assign_coords(record=["007", "7", "=x", "경주", "1.50"])
    spectra = ks.response_spectra(
        records, [0, 0.1, 1], [0.05, 0.02], quantities=["psa", "sd", "sa"]
    )
    sites = xr.DataArray(["S1", "S4"], coords={"site": ["A", "B"]})
    design = [ks.codes.kds17(site_class=site_class, s=0.154) for site_class in ("S1", sites)]
    one = spectra[["psa"]].isel(record=0, component=0, damping=0)
    for data in (
        spectra,
        spectra.sel(damping=0.05),
        one,
        *design,
        ks.conditional_spectrum(design[0], 0.6, 1, period=1),
    ):
        ks.save(data, tmp_path / f"a{suffix}")
        found = ks.open_spectra(tmp_path / f"a{suffix}")
        found, data = (own.drop_vars("undefined", errors="ignore") for own in (found, data))
        if "sigma_ln" in data:  # a table repeats it for each damping
            found, data = found.squeeze(), data.squeeze()
        xr.testing.assert_allclose(found, data)
    assert suffix == ".csv" or found.attrs["code"] == data.attrs["code"]


def test_a_small_flatfile_with_missing_values(tmp_path):
    found = opened(
        tmp_path,
        "Record Sequence Number,Earthquake Name,Earthquake Magnitude,Vs30 (m/s) selected for "
        "analysis,Damping (%),"
        'RotD percentile,PGA (g),T0.010S,T1.000S\n1,"A, b",6.5,-999,2,100,0.1,0.11,-999\n'
        "5,-999,,400,2,100,0.2,,0.3\n",
    )
    np.testing.assert_array_equal(
        found.psa.sel(component="rotd100", damping=0.02), [[0.1, 0.11, np.nan], [0.2, np.nan, 0.3]]
    )
    assert found.record.values.tolist() == ["RSN1", "RSN5"] and found.event.values.tolist() == [
        "A, b",
        "",
    ]
    np.testing.assert_array_equal([found.vs30, found.magnitude], [[np.nan, 400], [6.5, np.nan]])


def test_a_small_esm_flatfile_and_peer_report(tmp_path):
    esm = opened(
        tmp_path,
        "event_id;station_code;Mw;U_hp;V_hp;U_pga;U_T0_100;W_T0_100\n"
        "E;S;5.5;0.1;0.2;-98.0665;196.133;\n",
    )
    np.testing.assert_allclose(esm.psa.squeeze(), [[0.1, 0.2], [np.nan, np.nan]])
    assert esm.lowest_usable_frequency == 0.25 and esm.magnitude == 5.5
    report = opened(
        tmp_path,
        "PEER Ground Motion Database, Time Series Search Report\nDamping Ratio:, 0.05\n"
        "-- Summary of Metadata --\n"
        "Result ID, Spectral Ordinate, Record Sequence Number, Scale Factor\n"
        "1, RotD50, 6, 2.0\n-- Scaled Spectra used in Search & Scaling --\n"
        "Period (sec),RSN-6 RotD50 pSa (g)\n0.1,1.0\n"
        "-- Unscaled Horizontal & Vertical Spectra, as recorded --\n"
        "Period (sec),RSN-6 Horizontal-1 pSa (g)\n0.1,0.4\n",
    )
    assert report.psa.squeeze().to_series().to_dict() == {"h1": 0.4, "rotd50": 0.5}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0.1 0.2\n1 0.1\n", "never guessed"),
        ("period,psa (cm)\n0.1,1\n", "not of acceleration"),
        ("period,psa (g)\n0.1,1\n0.1,2\n", "line 2.*twice"),
        ("period,psa (g)\n0.1,1\n0.2,x\n", "line 3"),
        ("period,psa (g)\n0.1,1\n0.2,-1\n", "negative"),
        ("RSN,T0.1S,T1.0S\n1,0.1,0.1\n1,0.1,0.1\n", "listed twice"),
        ("a,b\nc,d\n", "no spectra"),
    ],
)
def test_refusals(tmp_path, text, message):
    with pytest.raises(ks.KspectraError, match=message):
        opened(tmp_path, text)


def test_the_real_flatfiles_against_pandas(tmp_path):
    path = shared("reference/flatfile/NGAWest2-1000.csv")
    found, frame = ks.open_spectra(path), pd.read_csv(path)
    np.testing.assert_allclose(found.psa.squeeze(), frame.filter(regex=r"^(PGA|T\d)"), rtol=1e-14)
    np.testing.assert_array_equal(
        [found.vs30, found.rrup, found.rjb], frame[["Vs30", "ClstD", "JBD"]].T
    )
    ks.save(found, tmp_path / "a.nc")
    path = shared("reference/flatfile/esm_sa_flatfile_2018.csv")
    found, frame = ks.open_spectra(path), pd.read_csv(path, sep=";")
    for component, prefix in {"h1": "U", "v": "W", "rotd50": "rotD50"}.items():
        np.testing.assert_allclose(
            found.psa.sel(component=component)[:, 0] * 980.665,
            abs(frame.filter(regex=rf"^{prefix}_(pga|T\d+_)")),
        )


@pytest.mark.parametrize(
    ("name", "rsn"), [("30_records", 57), ("rotd100", 175), ("10_records", 1616)]
)
def test_peer_reports_against_the_records(suite, name, rsn):
    report = ks.open_spectra(shared(f"reference/peer/search_report_{name}.csv")).sel(
        record=f"RSN{rsn}"
    )
    report = report.sel(
        period=slice(0.2, 5), component=["h1", "h2", "rotd100"][: 2 + (name == "rotd100")]
    )
    record = suite.isel(record=(suite.rsn == rsn).values).isel(record=0)
    ours = ks.response_spectra(
        record, report.period, components=report.component.values, method="peer"
    )
    np.testing.assert_allclose(report.psa, ours.psa, rtol=0.01)
    assert report.vs30 == record.vs30


def test_the_bare_file_of_the_design_command(tmp_path):
    path = tmp_path / "design.txt"
    assert (
        run(
            [
                "design",
                "kds17",
                "--site-class",
                "S3",
                "--s",
                "0.2",
                "-o",
                str(path),
                "--unit",
                "m/s2",
            ]
        )
        == 0
    )
    found = ks.open_spectra(path, units="m/s2")
    np.testing.assert_allclose(
        found.psa, ks.codes.kds17(found.period, site_class="S3", s=0.2).psa[0], rtol=1e-7
    )


def test_a_bare_damping_that_may_be_in_per_cent(tmp_path):
    path = tmp_path / "target.csv"
    path.write_text("# damping 0.5\nperiod (s),psa (g)\n0.1,0.5\n1.0,0.2\n")
    with pytest.warns(ks.KspectraWarning, match="give damping=0.005"):
        assert ks.open_spectra(path).damping.item() == 0.5
    for meant in (0.005, 0.5):
        with warnings.catch_warnings(action="error"):
            assert ks.open_spectra(path, damping=meant).damping.item() == meant
