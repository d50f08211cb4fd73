"""How the page's modules become one script, and that the browser tests notice its errors."""

import pytest

from admitd.map.scripts import link_modules
from tests.map.browser import watched_page


def test_a_module_sees_what_it_imports_and_nothing_else(browser):
    files = {
        "main.js": 'import { b } from "./b.js";\nimport {\n  a,\n} from "./a.js";\n'
        "const own = 100;\nwindow.seen = [own + a() + b, typeof hidden];\n",
        "a.js": "const own = 1;\nconst hidden = 0;\nexport function a() { return own; }\n",
        "b.js": 'import { a } from "./a.js";\nexport const b = 10 * a();\n',
    }
    with watched_page(browser) as page:
        page.add_script_tag(content=link_modules("main", files.__getitem__))
        assert page.evaluate("window.seen") == [111, "undefined"]


@pytest.mark.parametrize(
    ("source", "complaint"),
    [
        ("export let a = 1;", "cannot link"),
        ('import * as a from "./a.js";', "cannot link"),
        ('import { a } from "./main.js";', "cycle"),
    ],
)
def test_what_would_not_behave_as_a_module_is_refused(source, complaint):
    with pytest.raises(ValueError, match=complaint):
        link_modules("main", lambda _: source)


@pytest.mark.parametrize("script", ["console.error('oops')", "throw new Error('oops')"])
def test_an_error_in_a_page_fails_its_test(browser, script):
    with pytest.raises(AssertionError, match="oops"), watched_page(browser) as page:
        page.set_content(f"<script>{script}</script>")
