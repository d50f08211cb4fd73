"""Links the page's JavaScript modules into the one inline script that a single file can hold.

A page opened from a file may not import other files, and installing admitd must need no bundler.
So the modules keep to two forms, `import { a, b } from "./name.js";` and `export` before a
`const`, `function` or `class`, and each becomes a function that returns its exports.
"""

import re
from collections.abc import Callable
from graphlib import TopologicalSorter

_IMPORT = re.compile(r'^import (\{[\w\s,]*\}) from "\./(\w+)\.js";$', re.MULTILINE)
_EXPORT = re.compile(r"^export ((?:const|class|function\*?) (\w+))", re.MULTILINE)
_OTHER_FORM = re.compile(r"^(?:import|export)\b.*", re.MULTILINE)


def link_modules(entry: str, read: Callable[[str], str]) -> str:
    """The module `entry` and all that it imports, each in a scope of its own.

    `read` gives the text of a file such as `main.js`. Raises ValueError for another form of import
    or export, and for imports that run in a circle.
    """
    sources: dict[str, str] = {}
    imports: dict[str, list[str]] = {}
    waiting = [entry]
    while waiting:
        if (name := waiting.pop()) not in sources:
            sources[name] = read(f"{name}.js")
            imports[name] = [imported for _, imported in _IMPORT.findall(sources[name])]
            waiting += imports[name]
    order = TopologicalSorter(imports).static_order()
    return "\n".join(_scoped(name, sources[name]) for name in order)


def _scoped(name: str, source: str) -> str:
    exports = ", ".join(exported for _, exported in _EXPORT.findall(source))
    body = _EXPORT.sub(r"\1", _IMPORT.sub(r"const \1 = module_\2;", source))
    if other := _OTHER_FORM.search(body):
        raise ValueError(f"{name}.js: the page cannot link `{other[0]}`")
    return f"const module_{name} = (() => {{\n{body}return {{ {exports} }};\n}})();"
