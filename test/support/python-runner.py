"""Runs the code of each line of standard input, and prints its last expression as a line of JSON."""

import ast
import asyncio
import inspect
import json
import sys
import textwrap
import traceback

scope = {"asyncio": asyncio}
answers, sys.stdout = sys.stdout, sys.stderr


async def evaluate(tree, mode):
    result = eval(compile(tree, "<test>", mode, ast.PyCF_ALLOW_TOP_LEVEL_AWAIT), scope)
    return await result if inspect.iscoroutine(result) else result


async def run(code):
    module = ast.parse(textwrap.dedent(code))
    last = module.body.pop() if isinstance(module.body[-1], ast.Expr) else None
    await evaluate(module, "exec")
    return last and await evaluate(ast.Expression(last.value), "eval")


async def main():
    while line := await asyncio.to_thread(sys.stdin.readline):
        request = json.loads(line)
        scope.update(request["values"])
        try:
            answer = {"value": await run(request["code"])}
        except Exception:
            answer = {"error": traceback.format_exc(limit=-3)}
        print(json.dumps(answer, default=str), file=answers, flush=True)


asyncio.run(main())
