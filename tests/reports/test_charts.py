import io
import itertools
from dataclasses import replace
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest
from matplotlib.figure import Figure
from matplotlib.image import imread

import nowait
from nowait.problem.running.search import Progress
from nowait.reports.charts.canvas import RED, Lettering
from nowait.reports.output import save_chart

pytestmark = pytest.mark.filterwarnings("error")  # a missing glyph or a collapsed layout warns
TRACE = [Progress(0.1, 12, 0), Progress(0.2, 12, 8), Progress(0.4, 9.5, 9)]


def drawn(ax, gid):
    (artist,) = (child for child in ax.get_children() if child.get_gid() == gid)
    return artist


def spans(ax, gid):
    return [(p.vertices[:, 0].min(), p.vertices[:, 0].max()) for p in drawn(ax, gid).get_paths()]


def svg_texts(path):
    return ["".join(node.itertext()) for node in ElementTree.parse(path).iterfind(".//{*}text")]


def overlap(labels):
    boxes = [label.get_window_extent() for label in labels]
    return any(a.overlaps(b) for a, b in itertools.pairwise(boxes))


def test_gantt_puts_everything_at_its_time(plan):
    ax = nowait.plot_gantt(plan)
    operations = [(0.5, 1.5), (1.5, 3.5), (3, 5), (5, 6), (7, 8.5), (8.5, 9.5)]
    assert spans(ax, "operations") == spans(ax, "jobs") == operations
    assert spans(ax, "setups") == [(0, 0.5), (1.5, 3)]
    assert spans(ax, "late") == [(5, 6)]
    rows = {label.get_text(): label for label in ax.get_yticklabels()}
    assert list(rows) == ["Mix", "Bake", "1. A", "2. B", "3. C"]
    assert [name for name, label in rows.items() if label.get_color() == RED] == ["2. B"]
    marks = {"due": (4, "1. A"), "due-missed": (5, "2. B"), "release": (7, "3. C")}
    for gid, (time, row) in (marks | {"deadline": (10, "3. C")}).items():
        assert drawn(ax, gid).get_xydata().tolist() == [[time, rows[row].get_position()[1]]]


def test_the_clock_axis_follows_a_zoom(plan):
    ax = nowait.plot_gantt(plan)
    assert ax.get_xticklabels()[0].get_text() == "06:00\nMon 2 Mar"
    ax.set_xlim(17.1, 19)
    labels = {label.get_position()[0]: label.get_text() for label in ax.get_xticklabels()}
    assert (labels[17.5].strip(), labels[18]) == ("23:30", "00:00\nTue 3 Mar")


def test_a_distant_date_does_not_squeeze_the_plan(shop):
    ax = nowait.plot_gantt(nowait.evaluate(shop.replace(due=[9999, -9999, None]), "A,B,C"))
    left, right = ax.get_xlim()
    assert (left, right) == pytest.approx((0, 10), abs=0.5)
    assert list(drawn(ax, "due-outside").get_xdata()) == [right]
    assert list(drawn(ax, "due-missed-outside").get_xdata()) == [left]


@pytest.mark.parametrize(("view", "rows"), [("machines", 2), ("jobs", 3), ("both", 5)])
def test_gantt_draws_a_schedule_on_the_given_axes(plan, view, rows):
    ours, other = Figure().subplots(2)
    assert nowait.plot_gantt(plan.schedule, ax=ours, view=view) is ours
    assert len(ours.get_yticks()) == rows
    assert spans(ours, "late")[-1] == (5, 6)
    assert not other.has_data()


def test_a_chart_on_its_own_figure_gives_a_notebook_its_picture(plan):
    ax = nowait.plot_gantt(plan)
    picture = imread(io.BytesIO(ax._repr_png_()))
    assert picture.shape[1::-1] == ax.figure.canvas.get_width_height()
    assert picture[:, :, :3].min() < 0.5


def test_without_job_rows_the_key_names_the_jobs(shop):
    ax = nowait.plot_gantt(nowait.evaluate(shop.replace(family=None), "B,A,C"), view="machines")
    assert [text.get_text() for text in ax.get_legend().get_texts()][:3] == ["B", "A", "C"]


def test_200_jobs_are_all_named_legibly(large):
    ax = nowait.plot_gantt(large)
    ax.figure.draw_without_rendering()
    labels = ax.get_yticklabels()
    assert len(labels) == 204
    assert min(label.get_fontsize() for label in labels) >= 7
    assert not overlap(labels)
    assert min(label.get_window_extent().x0 for label in labels) >= 0
    assert labels[9].get_text().endswith("lot 7")
    assert ax.get_position().width > 0.8


def test_small_axes_get_fewer_labels(large):
    ax = nowait.plot_gantt(large, Figure().subplots())
    assert len(ax.get_yticks()) > 20
    assert not overlap(ax.get_yticklabels()[2:])


def test_a_huge_shop_is_drawn_as_whole_jobs():
    shop = nowait.Instance(np.ones((101, 500), dtype=int))
    ax = nowait.plot_gantt(nowait.evaluate(shop, shop.jobs))
    assert spans(ax, "jobs") == [(start, start + 500) for start in range(101)]


def test_names_stay_text(awkward, tmp_path):
    nowait.write(awkward, tmp_path / "a.svg")
    texts = svg_texts(tmp_path / "a.svg")
    for name in (r"6. $\frac{$", "11. <script>x=1</script>", "<b>$a$</b>", "_<i>", "=$a^$"):
        assert name in texts
    assert "</title>$^$: 14 jobs on 2 machines" in texts
    assert any(text.endswith(("炉1", r"\u70891")) for text in texts)
    assert "<script" not in (tmp_path / "a.svg").read_text("utf-8")
    for ending in ("png", "pdf"):
        nowait.write(awkward, tmp_path / f"a.{ending}")


def test_a_letter_that_no_font_has_is_spelled_out():
    assert Lettering(["é\U000e0fff"])("é\U000e0fff") == r"é\U000e0fff"


def test_global_settings_are_left_alone(plan, tmp_path):
    before = matplotlib.rcParams.copy()
    nowait.write(plan, tmp_path / "a.svg")
    assert dict.items(matplotlib.rcParams) == dict.items(before)


def test_convergence_holds_the_last_values_to_the_end(plan):
    ax = Figure().subplots()
    assert nowait.plot_convergence(replace(plan, trace=TRACE, seconds=1), ax) is ax
    best, bound = ax.lines
    assert best.get_xydata().tolist() == [[0.1, 12], [0.2, 12], [0.4, 9.5], [1, 9.5]]
    np.testing.assert_equal(bound.get_ydata(), [np.nan, 8, 9, 9])


@pytest.mark.parametrize(
    ("name", "trace", "text"),
    [
        ("run.convergence.svg", TRACE, "lower bound"),
        ("Convergence.svg", [], "The run recorded no value and no bound."),
        ("convergence.plan.svg", TRACE, "Bake"),
    ],
)
def test_the_name_selects_the_convergence_chart(plan, tmp_path, name, trace, text):
    nowait.write(replace(plan, trace=trace), tmp_path / name)
    assert text in svg_texts(tmp_path / name)


def test_front_marks_what_is_not_proven(tmp_path):
    shop = nowait.Instance([[5, 1], [1, 4], [2, 2], [3, 6]], due=[6, 20, 20, 12])
    front = nowait.pareto(shop, "tardiness,completion", threads=1)
    values = [list(point.values) for point in front.points]
    assert len(values) > 1
    ax = nowait.plot_front(front)
    assert ax.lines[-1].get_xydata().tolist() == values
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("tardiness", "completion")

    points = [*front.points[:-1], replace(front.points[-1], proven=False)]
    ax = nowait.plot_front(replace(front, points=points, complete=False), Figure().subplots())
    assert ax.lines[-1].get_xydata().tolist() == values[-1:]
    save_chart(ax, tmp_path / "a.svg")
    expected = {"not proven", f"Incomplete Pareto front: {len(values)} points, 2 proven"}
    assert expected <= set(svg_texts(tmp_path / "a.svg"))

    save_chart(nowait.plot_front(replace(front, points=[])), tmp_path / "a.svg")
    assert "Infeasible: no valid order exists" in svg_texts(tmp_path / "a.svg")


@pytest.mark.parametrize("plot", ["plot_gantt", "plot_convergence", "plot_front"])
def test_a_wrong_argument_is_named(shop, plot):
    with pytest.raises(nowait.InputError, match="not Instance"):
        getattr(nowait, plot)(shop)


def test_gantt_shades_breaks_and_marks_kept_jobs(replanned):
    ax = nowait.plot_gantt(replanned)
    assert spans(ax, "breaks") == [(5, 7)]
    assert spans(ax, "kept-operations") == spans(ax, "kept-jobs") == [(0.5, 1.5), (1.5, 3.5)]
    assert list(drawn(ax, "now").get_xdata()) == [2, 2]
    nightly = replanned.shop.replace(breaks=[(None, 4, 5, 24), ("Mix", 3.5, 4.5, None)])
    ax = nowait.plot_gantt(nowait.evaluate(nightly, "A,B,C"))
    assert spans(ax, "breaks") == [(3.5, 5), (4, 5), (4, 5)]  # Mix, Bake, and the jobs' rows


def test_gantt_has_a_lane_for_each_station(line):
    ax = nowait.plot_gantt(line)
    lanes = {label.get_text(): label.get_position()[1] for label in ax.get_yticklabels()[:4]}
    assert list(lanes) == ["Mix", "Rest (unlimited)", "Oven: a/b 1", "Oven: a/b 2"]
    middles = [path.vertices[:4, 1].mean() for path in drawn(ax, "operations").get_paths()]
    nearest = [np.abs(np.array(list(lanes.values())) - y).argmin() for y in middles]
    assert nearest == [0, 1, 2, 0, 1, 3, 0, 2]
    assert middles[1] < middles[4]  # side by side in the resting room
    assert spans(ax, "waits") == [(2, 3)]
    assert ax.get_xlim()[1] > 16


def test_a_person_s_break_and_a_blocked_station_are_drawn_in_their_lanes(staffed):
    ax = nowait.plot_gantt(staffed, view="machines")
    lanes = dict(zip((t.get_text() for t in ax.get_yticklabels()), ax.get_yticks(), strict=True))
    drawn = {collection.get_gid(): collection.get_paths() for collection in ax.collections}
    for gid, lane, span in (("breaks", "Staff =Änn<b>", (0, 5)), ("blocked", "Mixer", (3, 5))):
        (box,) = (path.get_extents() for path in drawn[gid])
        assert (box.x0, box.x1, (box.y0 + box.y1) / 2) == pytest.approx((*span, lanes[lane]))
