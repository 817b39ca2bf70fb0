"""What the children of test_child.py run."""


def evaluate(parent):
    while True:
        parent.send(eval(parent.receive(), {"imported": __import__, "parent": parent}))


def echo(parent):
    while True:
        parent.send(parent.receive())
