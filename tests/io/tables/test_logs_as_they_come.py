import numpy as np
import pytest
import xarray as xr

import kspectra as ks

pytestmark = pytest.mark.filterwarnings("error::kspectra.KspectraWarning")
VS_SOIL = 9 / (3 / 150 + 6 / 300)


@pytest.fixture
def read(tmp_path):
    def read(text, written="utf-8", **options):
        (tmp_path / "log.csv").write_text(text.replace("|", "\n"), encoding=written)
        return ks.open_profiles(tmp_path / "log.csv", **options)

    return read


@pytest.mark.parametrize(
    "text",
    [
        "지층명,층두께(m),Vs(m/s)|매립층,3,150|풍화토,6,300|연암,21,1100|합계/평균,30,500",
        "심도(m),지층명,Vs|0~3,매립층,150|3~9,풍화토,300|9~20,연암,1100|,평균,400",
        "심도(GL(-)m),S파(m/s)|0.0~3.0,150|3.0~9.0,300|9.0 이하,1100",
        "분포심도(m),,,평균 전단파속도(m/s)|0,~,3,150|3,~,9,300|9,~,20,1100",
        "심도(m),,Vs|0,3,150|3,9,300|9,20,1100",
        "Depth (m),,Vs|From,To,(m/s)|0,3,150|3,9,300|9,20,1100",
        "심도,N치,탄성파속도(m/s)|(m),(회/cm),Vs|3,8/30,150|9,50/12,300|20,-,1100",
        "depth,Vp,Vs|0.0,-,-|3,400,150|6,700,300|9,700,300|12,2000,1100",
        'depth,vs|3,150|9,300|20,"1,100"',
        "thickness,vs|3,150|thickness,vs|6,300|,1100",
    ],
)
def test_layouts_of_one_log(read, text):
    classes = ks.classify_sites(read(text))
    assert (classes.site_class.item(), classes.bedrock_depth.item()) == ("S3", 9)
    assert classes.vs_soil.item() == pytest.approx(VS_SOIL)
    assert "reading_notes" not in classes.attrs


@pytest.mark.parametrize(
    "text",
    [
        "공번: B-1,|층두께,Vs|3,200|5,900|,|공번: B-2,|층두께,Vs|4,210|5,950",
        "B-1 주상도,|층두께,Vs|3,200|5,900|B-2 주상도,|층두께,Vs|4,210|5,950",
        "심도,B-1,,B-2,|,Vp,Vs,Vp,Vs|3,500,200,500,210|4,1900,900,500,210|8,1900,900,1900,950",
    ],
)
def test_two_logs_are_two_sites(read, text):
    classes = ks.classify_sites(read(text))
    assert classes.bedrock_depth.to_series().to_dict() == {"B-1": 3, "B-2": 4}
    np.testing.assert_allclose(classes.vs_soil, [200, 210])


@pytest.mark.parametrize("mean", [517, 845, 507, 275])
def test_an_unlabelled_summary(read, mean):
    with pytest.warns(ks.KspectraWarning, match="line 5 is left out as a summary"):
        found = read(f"thickness,vs|3,150|6,300|21,1100|30,{mean}")
    assert found.vs.values.tolist() == [[150, 300, 1100]]


@pytest.mark.parametrize("vs", [(200, 300, 800), (300, 300, 300)])
def test_layers_that_only_add_up_are_layers(read, vs):
    found = read("thickness,vs|5,{}|10,{}|15,{}".format(*vs))
    assert found.thickness.values.tolist() == [[5, 10, 15]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("h,vs,토질|5,130,유기질 점토(이탄)|,900,연암", "suggests peat"),
        ("h,vs,damping|5,130,0.05|,900,0.01", "a damping but no curve"),
        ("h,vs,vp|5,400,300|,900,2000", "above its Vp"),
        ("site,h,vs|A,5,200|A,5,900|B,5,200|A,4,250", "line 5.*stand apart"),
        ("h,vs|5,200|5,900|h,vs|4,250|5,950", "stand apart"),
        ("지하수위: EL.35.2m,|h,vs|5,200|,900", "water table.*is ignored"),
        ("h,vs,포화단위중량|5,200,19|,900,22", "if it is unit_weight"),
    ],
)
def test_doubts_are_warnings_and_notes(read, text, message):
    with pytest.warns(ks.KspectraWarning, match=message) as caught:
        found = read(text)
    assert str(caught[0].message) in found.reading_notes


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("thickness (ft),vs|20,700|,3000", "unit of 'vs' is unclear"),
        ("h,vs,vp|5,400,200|,2000,900", "exchanged"),
        ("depth,vs|5,200|9,900|depth,vs|4,250|8,950", "own name"),
        ("depth,N|5,12|9,30", "N value does not settle.*vs_from_n"),
        ("h,vs|4,5,200|6,900", "3 cells under a header of 2"),
    ],
)
def test_refusals(read, text, message):
    with pytest.raises(ks.KspectraError, match=message):
        read(text)


@pytest.mark.parametrize(
    "text",
    [
        "지하수위,GL.-2.5m|h,vs|5,200|,900",
        "Water table 2.5 m,|h,vs|5,200|,900",
        "h,vs,공내수위(m)|5,200,2.5|,900,",
    ],
)
def test_the_water_table(read, text):
    assert read(text).water_table.item() == 2.5


def test_a_downhole_log_that_starts_below_the_surface(read):
    with pytest.warns(ks.KspectraWarning, match="starts at 1 m"):
        found = read("depth,vs|1~2,150|2~3,200|3~4,900")
    assert found.thickness.values.tolist() == [[2, 1, 1]]


def test_one_dip_in_the_rock(read):
    vs = [300] * 8 + [900] * 15 + [750, 900]
    found = read("depth,vs|" + "|".join(f"{z},{v}" for z, v in enumerate(vs, 1)))
    with pytest.warns(ks.KspectraWarning, match="log is S2"):
        assert ks.classify_sites(found).site_class.item() == "S4"


@pytest.mark.parametrize("saved", ["out.csv", "out.xlsx", "out.nc"])
def test_what_a_log_keeps(read, tmp_path, saved):
    found = read(
        "h,vs,Vp (km/s),N치,세립분(%),지층명,비고|5,,0.5,8/30,35,매립층,x|4,450,1,50/12,,풍화암,"
        "|,900,2,-,,연암,",
        vs_from_n=lambda n: 25 * n,
    )
    np.testing.assert_array_equal(found.n_value, [[8, 125, np.nan]])
    np.testing.assert_allclose(found.fines_content, [[0.35, np.nan, np.nan]])
    assert found.vp.values.tolist() == [[500, 1000, 2000]] and found.soil[0, 1] == "풍화암"
    assert found.vs.values.tolist() == [[200, 450, 900]]
    assert "'비고' is ignored" in found.reading_notes
    ks.save(found, tmp_path / saved)
    reopen = ks.open_dataset if saved.endswith("nc") else ks.open_profiles
    xr.testing.assert_allclose(reopen(tmp_path / saved), found)


@pytest.mark.parametrize(("name", "vs"), [("imai_tonouchi1982", 199.88), ("sun2013", 167.56)])
def test_vs_from_n(read, name, vs):
    found = read("h,N,vs|5,10,|,,900", vs_from_n=name)
    assert found.vs[0, 0] == pytest.approx(vs, abs=0.01)
    assert found.vs_estimated.values.tolist() == [[True, False]]
    classes = ks.classify_sites(found)
    assert classes.vs_estimated.item() and "estimated" in classes.reason.item()


def test_a_table_of_n_beside_the_log(read):
    with pytest.warns(ks.KspectraWarning, match="N values and no Vs"):
        assert read("h,vs|5,200|,900|depth,N|1,8|2,12").sizes["layer"] == 2


@pytest.mark.parametrize("name", ["钻孔1", "北京"])
def test_names_in_gbk(read, name):
    text = f"site,h,vs|{name},5,200|{name},,900"
    with pytest.warns(ks.KspectraWarning, match="code page"):
        read(text, "gbk")
    assert read(text, "gbk", encoding="gbk").site.item() == name
    assert read(text.replace(name, "포항1"), "cp949").site.item() == "포항1"


def test_curves_stacked_under_their_names(tmp_path):
    from kspectra.io.tables.soil_curves import read_curves

    block = "curve: {},,\nstrain,G/Gmax,damping\n(%),,(%)\n0.001,1,1\n0.1,{},12\n"
    (tmp_path / "c.csv").write_text(block.format("sand", 0.3) + block.format("clay", 0.6))
    curves = read_curves(tmp_path / "c.csv")
    assert list(curves) == ["sand", "clay"] and curves["clay"]["modulus_ratio"][1] == 0.6
    np.testing.assert_allclose(curves["sand"]["strain"], [1e-5, 1e-3])


def test_blows_that_may_be_written_the_other_way_round(read):
    with pytest.warns(ks.KspectraWarning, match="N = 225. If it is 4 blows") as caught:
        found = read("h,vs,N치|5,150,30/4|4,300,30/30|,900,50/10")
    assert "30 blows for 30" not in str(caught[0].message)
    np.testing.assert_array_equal(found.n_value, [[225, 30, 150]])
