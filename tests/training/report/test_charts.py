"""Charts as SVG: marks land where their values say, and text stays text."""

import re
import xml.etree.ElementTree

import numpy as np
import pytest

from training.report import svg
from training.report.bars import Bar, Bars
from training.report.charts import Band, Chart, Columns, Line, Panel, Rule
from training.report.page import Page, Section


def points(path):
    return np.array(re.findall(r"(-?[\d.]+),(-?[\d.]+)", path), float)


@pytest.mark.parametrize(("zero", "unit"), [(0, 1), (-5, 1e-3), (1e6, 1), (0, 1e-9), (0, 1e12)])
def test_a_line_read_off_by_the_ticks_gives_its_values_back(zero, unit):
    values = zero + unit * np.random.default_rng(0).normal(size=20)
    drawn = svg.drawing(Panel("", [Line(np.arange(20), values, "red")]))
    places, labels = zip(*drawn.yticks, strict=True)
    slope, intercept = np.polyfit(places, [float(label.replace(",", "")) for label in labels], 1)
    assert 2 <= len(labels) == len(set(labels)) <= 6
    np.testing.assert_allclose(slope * points(drawn.shapes[0].path)[:, 1] + intercept, values, 0, 0.01 * unit)


@pytest.mark.parametrize("values", [[], [0, 0], [3, 3 + 1e-15], [np.nan, np.nan], [1, np.inf]])
def test_flat_and_missing_values_give_a_drawing_with_no_nan(values):
    x = np.arange(len(values))
    drawn = svg.drawing(Panel("", [Line(x, values, "red"), Band(x, values, values, "red")]))
    assert drawn.yticks and not re.search("nan|inf", str(drawn))


def test_a_missing_value_breaks_the_line():
    drawn = svg.drawing(Panel("", [Line(range(5), [0, 1, np.nan, 1, 0], "red")]))
    assert drawn.shapes[0].path.count("M") == 2


def test_bars_share_one_axis_that_covers_their_intervals():
    bars = Bars("", [Bar("", "a", 1.0, "", (0.5, 4.0)), Bar("", "b", -1.0, "")])
    assert bars.stretch(0, 1.0) == (20, 20) and bars.stretch(0, -1.0) == (0, 20) and bars.stretch(0.5, 4.0) == (30, 70)


def test_a_users_text_stays_text_in_every_picture():
    text = '</svg><script>"&'
    marks = [Line([0, 1], [0, 1], "red", text), Rule(0, label=text), Columns([0], [1], 0.5, "red", text)]
    pictures = [Chart(text, [Panel(text, marks, text, text, {0: text})]), Bars(text, [Bar(text, text, 1, text)], text)]
    html = Page(text, text, [Section(text, pictures)]).html()
    figures = [xml.etree.ElementTree.fromstring(own) for own in re.findall("<figure>.*?</figure>", html, re.DOTALL)]
    assert "<script" not in html and [text in "".join(figure.itertext()) for figure in figures] == [True, True]
    assert all(picture.figure().image("pdf").startswith(b"%PDF") for picture in pictures)
