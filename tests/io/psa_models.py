"""Small Open-PSA models, written in a few words."""

import relbayes as rb

T = "<system-mission-time/>"


def x(tag, *children, **attributes):
    """An element, in which a number stands for a <float>."""
    inner = "".join(each if isinstance(each, str) else f'<float value="{each!r}"/>' for each in children)
    named = "".join(f' {key}="{value}"' for key, value in attributes.items() if value is not None)
    return f"<{tag}{named}>{inner}</{tag}>"


def ref(name):
    return x("event", name=name)


def use(name, unit=None):
    return x("parameter", name=name, unit=unit)


def event(name, expression):
    return x("define-basic-event", expression, name=name)


def parameter(name, expression, unit=None):
    return x("define-parameter", expression, name=name, unit=unit)


def gate(name, formula):
    return x("define-gate", formula, name=name)


def group(model, members, total, factors, name="g"):
    first = {"beta-factor": len(members), "MGL": 2}.get(model, 1)
    return x(
        "define-CCF-group",
        x("members", *(x("basic-event", name=each) for each in members)),
        x("distribution", total),
        x("factors", *(x("factor", each, level=level) for level, each in enumerate(factors, first))),
        name=name,
        model=model,
    )


def model(formula, *definitions, beside=""):
    return x("opsa-mef", x("define-fault-tree", gate("top", formula), *definitions, name="tree"), beside)


def single(expression, *definitions):
    return model(ref("a"), event("a", expression), *definitions)


def read(folder, text, **options):
    (folder / "model.xml").write_bytes(text if isinstance(text, bytes) else text.encode())
    return rb.read_open_psa(folder / "model.xml", **options)
