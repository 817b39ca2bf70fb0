"""A fuzzer for each parser that we wrote. `make fuzz` runs them; test_sample.py is a quick sample.

Each other module here is a target, and is found by being here. It has:

    seeds()            well-formed inputs, as bytes
    check(payload)     raises if the parser does anything but read or refuse these bytes
    mutate(payload, chance)   optional: a change that knows the format, or None for a blind one
"""

import pkgutil

TARGETS = [
    module.name
    for module in pkgutil.iter_modules(__path__)
    if not module.name.startswith(("_", "test_"))
]
