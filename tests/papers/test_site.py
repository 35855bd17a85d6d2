"""The site and its report, as a browser on a phone shows them."""

import os
import re
import shutil
import subprocess
import sys
from collections import Counter
from pathlib import Path

import pytest
from playwright.sync_api import sync_playwright

import altlib
from altpapers.reproduce import findings
from altpapers.reproduce.papers import all_papers

ROOT = Path(__file__).parents[2]
PHONE = {"width": 390, "height": 800}
NOTEBOOK_PAGES = [f"notebooks/{Path(p.notebook).stem}.html" for p in all_papers().values()]
MANUAL_PAGES = [f"docs/{path.stem}.html" for path in sorted(ROOT.glob("docs/*.md"))]
SCROLLBARS = ["--hide-scrollbars"]  # Playwright passes this unless told not to
OVERFLOW = "element => element.scrollWidth - element.clientWidth"
HAVE_SCROLLBARS = """boxes => boxes.map(box => getComputedStyle(box).overflowX != 'visible'
    && (box.offsetHeight > box.clientHeight || box.offsetWidth > box.clientWidth))"""


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("build")
    options = ["--quiet", "--conf-dir", "site", "--warning-file", folder / "warnings.txt"]
    build = [sys.executable, "-m", "sphinx", *options, ".", folder / "site"]
    subprocess.run(build, cwd=ROOT, check=True)
    return folder / "site"


@pytest.fixture(scope="module")
def browser():
    names = ("chromium", "chromium-browser", "google-chrome")
    if not (chromium := next(filter(None, map(shutil.which, names)), None)):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("needs Chromium on the PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, ignore_default_args=SCROLLBARS)


@pytest.fixture(scope="module")
def visit(browser, site):
    """Open one of the site's pages with no network, once its equations are typeset."""
    page = browser.new_page(viewport=PHONE, offline=True)

    def visit(name):
        page.goto((site / name).as_uri(), timeout=120_000)
        page.evaluate("async () => { await window.MathJax?.startup?.promise }")
        return page

    return visit


def test_the_site_builds_without_a_warning(site):
    assert (site.parent / "warnings.txt").read_text() == ""


@pytest.mark.parametrize("name", ["README.html", "site/api.html", *NOTEBOOK_PAGES, *MANUAL_PAGES])
def test_a_page_does_not_slide_sideways_and_describes_its_pictures(visit, name):
    page = visit(name)
    page.evaluate("document.querySelectorAll('details').forEach(box => box.open = true)")
    assert page.eval_on_selector(".content", OVERFLOW) == 0
    assert page.eval_on_selector("html", OVERFLOW) == 0
    assert not any(page.eval_on_selector_all("span.math", HAVE_SCROLLBARS))
    texts = page.eval_on_selector_all("article img", "images => images.map(image => image.alt)")
    assert [text for text in texts if " " not in text or text.endswith(".png")] == []


def test_a_wide_table_scrolls_in_its_own_box(visit):
    box = visit("notebooks/02_hy2_swh.html").locator(".output:has(table.dataframe)").last
    assert box.evaluate("box => { box.scrollLeft = 50; return box.scrollLeft }") == 50


def test_the_reference_has_equations_links_and_flags(visit):
    article = visit("site/api.html").locator("article")
    assert article.locator("mjx-container").count() >= 4
    assert not article.locator("mjx-merror").count()
    assert article.locator("a[href='../docs/retracking.html']").count()
    assert not re.search(r"docs/\w+\.md", article.inner_text())
    assert all(bit.name in article.inner_text() for bit in altlib.Flag)


def test_the_report_fits_a_phone_with_everything_open(visit):
    page = visit("README.html")
    page.goto(page.locator(".sidebar-tree a:text('The report')").evaluate("link => link.href"))
    page.wait_for_selector(".finding")
    page.locator(".finding a[href^='#']").first.click()
    picture = page.locator("figure:target img").bounding_box()
    assert picture["x"] >= 0 and picture["x"] + picture["width"] <= PHONE["width"]
    page.evaluate("document.querySelectorAll('details').forEach(box => box.open = true)")
    assert page.eval_on_selector("html", OVERFLOW) == 0


def test_a_listed_figure_can_be_enlarged_on_a_phone_and_the_top_is_one_step_away(visit):
    page = visit("report.html")
    assert page.locator("#list-of-figures dd a").count() == page.locator("figure").count()
    page.locator("#list-of-figures dd a").first.click()
    picture = page.locator("figure:target img")
    before = picture.bounding_box()["width"]
    picture.click()
    assert picture.bounding_box()["width"] > 2 * before
    assert page.eval_on_selector("html", OVERFLOW) == 0
    page.locator("figure:target label").click()
    assert picture.bounding_box()["width"] == before
    page.get_by_text("↑ Top").click()
    assert page.evaluate("scrollY") < 50


def test_the_report_has_plain_and_distinct_names_and_links_that_lead_somewhere(site):
    page = (site / "report.html").read_text(encoding="utf-8")
    assert set(re.findall('href="#(.*?)"', page)) <= set(re.findall(' id="(.*?)"', page))
    text = re.sub(r"<(code|style)>.*?</\1>|<[^>]*>", " ", page, flags=re.DOTALL)
    internal = "|".join([*findings.all_checks(), "sz4", "hy2_swh", "lut", "scat"])
    names = set(re.findall(rf"\b(?:{internal})\b", text))
    assert {name for name in names if "_" in name or name in all_papers()} == set()
    for finding in re.findall(r'<div class="finding".*?<details>', page, re.DOTALL):
        assert max(Counter(re.findall(r">([^<]+)</a>", finding)).values(), default=1) == 1, finding
    for gallery in page.split('<h3 id="figures-')[1:]:
        headings = re.findall(r"<figcaption><b>(.*?)</b>", gallery)
        assert len(headings) == len(set(headings))
