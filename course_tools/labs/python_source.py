"""What can be told from a code cell without running it. A student's cell may not be Python."""

import ast
import contextlib
import io
import re
import symtable
import tokenize
import warnings
from functools import lru_cache

_TITLE = re.compile(r"""\bwith exercise\(\s*(["'])(.+?)(?<!\\)\1""")
_MAGIC = re.compile(r"(?m)^([ \t]*)(?:%%?[a-z]|![a-z]).*")
_NOT_PYTHON = (SyntaxError, ValueError, RecursionError, MemoryError)
_SENTENCE_WORDS = 5
# A whole class hands in the same checks, so each is read once.
_remembered = lru_cache(maxsize=1000)


def title(source: str) -> str:
    """What a check calls its exercise, or an empty string if this is no check."""
    match = _TITLE.search(source)
    return match[2] if match else ""


@_remembered
def statements(source: str) -> tuple[str, ...]:
    """The cell's statements in a standard layout, with `pass` for IPython's magics."""
    with contextlib.suppress(*_NOT_PYTHON):
        return tuple(map(ast.unparse, _parse(source)))
    return ()


def _parse(source: str) -> list[ast.stmt]:
    with contextlib.suppress(*_NOT_PYTHON), warnings.catch_warnings(action="ignore"):
        return ast.parse(_MAGIC.sub(r"\1pass", source)).body
    return []


def same_code(one: str, other: str) -> bool:
    """Whether two cells differ at most in comments and layout."""
    return one == other or statements(one) == statements(other)


@_remembered
def names_bound(source: str) -> tuple[str, ...]:
    """The global names that the cell assigns, defines or imports."""
    with contextlib.suppress(*_NOT_PYTHON), warnings.catch_warnings(action="ignore"):
        symbols = symtable.symtable(_MAGIC.sub(r"\1pass", source), "cell", "exec").get_symbols()
        return tuple(one.get_name() for one in symbols if one.is_assigned() or one.is_imported())
    return ()


@_remembered
def remarks(source: str) -> tuple[str, ...]:
    """The lines of the cell's comments and longer strings. All of it, if it is not Python."""
    body = _parse(source)
    if not body:
        return tuple(source.splitlines())
    found = []
    with contextlib.suppress(tokenize.TokenError, SyntaxError):
        for token in tokenize.generate_tokens(io.StringIO(source).readline):
            if token.type == tokenize.COMMENT:
                found.append((token.start[0], token.string))
    for node in (node for statement in body for node in ast.walk(statement)):
        if isinstance(node, ast.Constant) and isinstance(node.value, str):
            is_prose = len(node.value.split()) >= _SENTENCE_WORDS
            found += [(node.lineno, node.value)] * is_prose
    found.sort(key=lambda pair: pair[0])
    return tuple(line for _, text in found for line in text.splitlines())
