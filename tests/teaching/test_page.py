"""The classroom page, driven in headless Chromium. Every wait is for a condition, not a time."""

import json
import os
import re
import shutil
import subprocess
import sys
from urllib.parse import urlsplit

import pytest

import netmeta as nm
from netmeta._app.server import require_extra

PATIENCE = 300  # seconds; a first start compiles the engine
FLAGS = [
    "--headless",
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-dev-shm-usage",
    "--window-size=1440,900",
]
ODD_NAME = r"<script>window.ran=1</script><img src=x onerror=window.ran=1> $\bad{$"
ODD_SCENARIO = f"""# <b>Odd</b> names
[landscape]
n = 20
[layers.'<i>one</i>']
kind = "complete"
[layers.'{ODD_NAME}']
kind = "complete"
[species.'{ODD_NAME}']
layer = '{ODD_NAME}'
colonization = 0.1
extinction = 0.1
"""
READ_PICTURE = """
const picture = document.querySelector("img.picture");
if (!picture || !picture.complete || !picture.naturalWidth) return null;
const canvas = document.createElement("canvas");
[canvas.width, canvas.height] = [picture.naturalWidth, picture.naturalHeight];
canvas.getContext("2d").drawImage(picture, 0, 0);
return canvas.toDataURL();
"""


class Page:
    def __init__(self, driver):
        self.driver = driver

    def until(self, condition):
        from selenium.common import WebDriverException
        from selenium.webdriver.support.wait import WebDriverWait

        wait = WebDriverWait(self.driver, PATIENCE, 0.1, [WebDriverException])
        return wait.until(lambda _: condition())

    def find(self, selector):
        return self.driver.find_element("xpath" if selector[0] == "/" else "css selector", selector)

    def click(self, selector):
        self.until(lambda: self.find(selector).click() or True)

    def press(self, label):
        self.click(f"//button[normalize-space()='{label}' and not(@disabled)]")

    def choose(self, menu, item):
        self.click(menu)
        self.click(f"//div[contains(@class,'menuable__content__active')]//div[text()='{item}']")

    def slide(self, label, keys):
        thumb = f"//span[text()='{label}']/..//*[@role='slider']"
        self.until(lambda: self.find(thumb).send_keys(keys) or True)

    def open(self, path):
        field = self.find(".path input")
        field.send_keys("\b" * len(field.get_attribute("value")), str(path), "\n")

    def shows(self, selector, text):
        self.until(lambda: text in self.find(selector).text and self.find(".ready"))

    def picture(self, other_than=None):
        def new():
            picture = self.driver.execute_script(READ_PICTURE)
            return picture != other_than and picture

        return self.until(new)

    def requests(self):
        events = (
            json.loads(one["message"])["message"] for one in self.driver.get_log("performance")
        )
        for event in events:
            details = event["params"]
            if event["method"] == "Network.requestWillBeSent":
                yield details["request"]["url"], None
            elif event["method"] == "Network.webSocketCreated":
                yield details["url"], None
            elif event["method"] == "Network.responseReceived":
                yield details["response"]["url"], details["response"]["status"]


def start_browser(profile):
    webdriver = pytest.importorskip("selenium.webdriver", reason="selenium is not installed")
    browser = shutil.which("chromium") or shutil.which("chromium-browser")
    if not browser or not shutil.which("chromedriver"):
        pytest.skip("chromium and chromedriver are not both on PATH")
    options = webdriver.ChromeOptions()
    options.binary_location = browser
    as_root = hasattr(os, "geteuid") and os.geteuid() == 0
    for flag in [*FLAGS, f"--user-data-dir={profile}", *["--no-sandbox"] * as_root]:
        options.add_argument(flag)
    options.set_capability("goog:loggingPrefs", {"performance": "ALL"})
    return webdriver.Chrome(options, webdriver.ChromeService(shutil.which("chromedriver")))


@pytest.fixture
def page(tmp_path):
    try:
        require_extra()
    except nm.InputError as error:
        pytest.skip(str(error))
    command = [sys.executable, "-m", "netmeta", "app", "levins", "--port", "0", "--no-browser"]
    with (
        start_browser(tmp_path / "profile") as driver,
        subprocess.Popen(command, stdout=subprocess.PIPE, text=True, cwd=tmp_path) as server,
    ):
        try:
            address = re.search(r"http://127\.0\.0\.1:\d+", server.stdout.readline())[0]
            driver.get("about:blank")
            driver.get_log("performance")  # forget the browser's own start page
            driver.get(address)
            yield Page(driver)
        finally:
            server.kill()


def test_a_lesson_in_the_browser(page, tmp_path):
    from selenium.webdriver import Keys

    page.shows(".prediction", "beetle holds 60% of the patches")
    start = page.picture()
    page.slide("extinction", Keys.RIGHT)
    page.shows(".prediction", "beetle holds 58% of the patches")  # 1 − 0.21 / 0.5
    moved = page.picture(other_than=start)
    page.press("Step")
    stepped = page.picture(other_than=moved)
    page.slide("steps per frame", Keys.RIGHT * 3)
    page.press("▶")
    page.picture(other_than=stepped)
    page.until(lambda: page.find("//button[contains(., '❚❚') and @disabled]"))  # the chart's end
    ended = page.picture()
    page.slide("habitat loss", Keys.END)
    page.shows(".prediction", "beetle dies out")
    moved = page.picture(other_than=ended)
    page.press("Step")
    stepped = page.picture(other_than=moved)
    page.press("Reset")
    page.picture(other_than=stepped)
    page.shows(".prediction", "beetle dies out")

    page.choose(".example", "multiplex")
    page.shows(".prediction", "strong holds")

    (tmp_path / "bad.toml").write_text(ODD_SCENARIO.replace("extinction", "extintion"))
    page.open(tmp_path / "bad.toml")
    page.shows(".problem", f"{ODD_NAME}: unknown key 'extintion'; did you mean 'extinction'?")
    (tmp_path / "odd.toml").write_text(ODD_SCENARIO)
    page.open(tmp_path / "odd.toml")
    page.shows(".headline", "<b>Odd</b> names")
    for part in (".prediction", ".tally", ".side"):
        page.shows(part, ODD_NAME)
    page.choose("//span[text()='layer drawn']/../div", "<i>one</i>")
    assert page.driver.execute_script("return window.ran") is None

    requests = [
        (url, code) for url, code in page.requests() if not url.startswith(("data:", "blob:"))
    ]
    assert {urlsplit(url).hostname for url, _ in requests} == {"127.0.0.1"}
    assert [url for url, status in requests if status and status >= 400] == []
