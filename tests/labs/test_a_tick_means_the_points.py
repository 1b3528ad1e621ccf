"""Make slips in each solved function. One that gets a tick must pass the hidden check too."""

import ast
import copy

import pytest
from lab_attempts import CELLS, HIDDEN, cells_of, exercise_names
from notebook_cells import run

from course_lib.checks import CheckFailed

OTHER_OPERATOR = {ast.Add: ast.Sub, ast.Sub: ast.Add, ast.Mult: ast.Div, ast.Div: ast.Mult}
OTHER_COMPARISONS = {
    ast.Lt: (ast.LtE, ast.Gt),
    ast.LtE: (ast.Lt, ast.GtE),
    ast.Gt: (ast.GtE, ast.Lt),
    ast.GtE: (ast.Gt, ast.LtE),
    ast.Eq: (ast.NotEq,),
    ast.NotEq: (ast.Eq,),
}
DROPPED_CALLS = {"abs", "min", "max", "minimum", "maximum", "clip", "ceil", "floor", "round"}
LONGEST_LOOP = 200_000


def slips_at(node):
    """Yield what a student might have written in place of this node."""
    if isinstance(node, ast.BinOp | ast.AugAssign) and type(node.op) in OTHER_OPERATOR:
        yield changed(node, op=OTHER_OPERATOR[type(node.op)]())
    if isinstance(node, ast.BinOp):
        yield from (node.left, node.right)
    elif isinstance(node, ast.UnaryOp):
        yield node.operand
    elif isinstance(node, ast.BoolOp):
        yield from node.values
    elif isinstance(node, ast.Compare):
        for k, comparison in enumerate(node.ops):
            for other in OTHER_COMPARISONS.get(type(comparison), ()):
                yield changed(node, ops=[*node.ops[:k], other(), *node.ops[k + 1 :]])
    elif isinstance(node, ast.If | ast.IfExp):
        yield from (changed(node, test=ast.Constant(always)) for always in (True, False))
    elif isinstance(node, ast.AugAssign):
        yield ast.Pass()
    elif isinstance(node, ast.Call) and ast.unparse(node.func).split(".")[-1] in DROPPED_CALLS:
        yield from node.args


def changed(node, **fields):
    twin = copy.copy(node)
    vars(twin).update(fields)
    return twin


class Rewrite(ast.NodeTransformer):
    """Put a slip in place of the marked node, and stop a loop that a slip has made endless."""

    def __init__(self, slip):
        self.slip = copy.deepcopy(slip)

    def visit(self, node):
        if vars(node).pop("marked", False):
            node = self.slip
        if isinstance(node, ast.While):
            node.body.insert(0, ast.parse("next(_turns)").body[0])
        return self.generic_visit(node)


def slipped_answers(model_answer):
    tree = ast.parse(model_answer)
    # In "find the bug", the mended function comes last.
    solved = {n.name: n for n in tree.body if isinstance(n, ast.FunctionDef | ast.ClassDef)}
    for node in [node for function in solved.values() for node in ast.walk(function)]:
        for slip in list(slips_at(node)):
            rewrite, node.marked = Rewrite(slip), True
            yield ast.unparse(rewrite.visit(copy.deepcopy(tree)))
            del node.marked


def failure(namespace, answer, check):
    try:
        run([answer, check], namespace | {"_turns": iter(range(LONGEST_LOOP))})
    except Exception as error:
        return error
    return None


def has_hidden_check_and_function(lab, name):
    _, model_answer, check = cells_of(lab, name)
    return HIDDEN.search(check) and "def " in model_answer


EXERCISES = [(lab, name) for lab in CELLS for name in exercise_names(lab)]


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    ("lab", "name"), [case for case in EXERCISES if has_hidden_check_and_function(*case)]
)
def test_no_slip_gets_a_tick_and_loses_the_points(lab, name):
    before, model_answer, check = cells_of(lab, name)
    namespace, visible = run(before), HIDDEN.sub("", check)
    assert failure(namespace, model_answer, check) is None
    ticked = [a for a in slipped_answers(model_answer) if not failure(namespace, a, visible)]
    unfair = [f"{a}\n✗ {error}" for a in ticked if (error := failure(namespace, a, check))]
    assert not unfair, "\n\n".join(unfair)


def test_the_slips_find_a_case_that_only_the_hidden_check_tries():
    namespace = run(["from course_lib.checks import exercise"])
    answer = "def gap(a, b):\n    return abs(a - b)"
    check = "with exercise('gap') as check: check.returns(gap, {}, 2)"
    ticked = [a for a in slipped_answers(answer) if not failure(namespace, a, check.format((5, 3)))]
    assert ticked == ["def gap(a, b):\n    return a - b"]
    assert isinstance(failure(namespace, ticked[0], check.format((3, 5))), CheckFailed)
