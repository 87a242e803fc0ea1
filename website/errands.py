"""What a reader sets out to do on the site, tried in a browser: use the menu, search, and follow a name."""

from collections.abc import Iterator

from playwright.sync_api import Page

DESKTOP, PHONE = {"width": 1280, "height": 900}, {"width": 390, "height": 740}
# A search, and the page and section of which one must be among its first three hits.
SEARCHES = {
    "stpp": "guides/net_survival.html#",
    "cure": "guides/excess_hazard.html#cure",
    "years lost": "2_pseudo/estimator/crude.html",
}
# On a page, the block that holds these words must lead to this entry.
TRAILS = [
    ("guides/from_r_and_stata.html", "tr", "standsurv", "rp-ExcessFit-standardize"),
    ("3_fit/excess/fit.html", ".arguments li", "Returns", "rp-ExcessFit"),
]
IN_REACH = """(node) => {
  const box = node.getBoundingClientRect();
  return node.contains(document.elementFromPoint(box.left + 5, box.top + box.height / 2));
}"""


def phone_menu_problems(page: Page, base: str) -> Iterator[str]:
    """Open every section of the menu on a phone, and scroll to both of its ends as a finger would."""
    page.set_viewport_size(PHONE)
    page.goto(base + "guides/net_survival.html")
    page.locator(".quarto-btn-toggle").click()
    page.locator("#quarto-sidebar .sidebar-section").evaluate_all("all => all.forEach(n => n.classList.add('show'))")
    page.wait_for_timeout(1000)
    page.mouse.move(100, PHONE["height"] / 2)
    links = page.locator("#quarto-sidebar a.sidebar-link[href]")
    for end, link, distance in [("last", links.last, 50_000), ("first", links.first, -50_000)]:
        page.mouse.wheel(0, distance)
        page.wait_for_timeout(1000)
        if not link.evaluate(IN_REACH):
            yield f"On a phone, the menu's {end} entry is out of reach"


def keyboard_problems(page: Page, base: str) -> Iterator[str]:
    """Tab to a section of the menu, open it with Enter, tab into it, and close it with the space bar."""
    page.set_viewport_size(DESKTOP)
    page.goto(base + "index.html")
    section = page.locator("#quarto-sidebar .sidebar-item-section").first
    first_link = section.locator("ul a[href]").first
    for _ in range(20):
        page.keyboard.press("Tab")
        if section.locator(":focus").count():
            break
    steps = [
        (["Enter"], first_link.is_visible, "Enter does not open"),
        (["Tab"], lambda: first_link.evaluate("node => node === document.activeElement"), "Tab does not enter"),
        (["Shift+Tab", "Space"], first_link.is_hidden, "The space bar does not close"),
    ]
    for keys, worked, fault in steps:
        for key in keys:
            page.keyboard.press(key)
        page.wait_for_timeout(1000)
        if not worked():
            yield f"{fault} a section of the menu"


def search_problems(page: Page, base: str) -> Iterator[str]:
    """Search in smalldocs' box or in Quarto's."""
    page.set_viewport_size(DESKTOP)
    for words, wanted in SEARCHES.items():
        page.goto(base + "index.html")
        page.keyboard.press("/")
        page.wait_for_timeout(500)
        page.keyboard.insert_text(words)
        results = page.locator("a.search-result, a.search-result-link")
        results.first.wait_for()
        page.wait_for_timeout(1000)
        found = results.evaluate_all("links => links.map(link => link.pathname + link.hash)")[:3]
        if not any(wanted in link for link in found):
            yield f"A search for {words!r} misses {wanted}, and finds {found}"


def trail_problems(page: Page, base: str) -> Iterator[str]:
    """Look for the links from a Stata command to its method, and from a function to its result."""
    for name, block, words, entry in TRAILS:
        page.goto(base + name)
        if not page.locator(block, has_text=words).locator(f"a[href$='#{entry}']").count():
            yield f"{name}: {words!r} does not lead to {entry}"


ERRANDS = [phone_menu_problems, keyboard_problems, search_problems, trail_problems]
