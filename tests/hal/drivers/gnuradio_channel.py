"""A flowgraph between base station and users, both ways. Runs under the system's Python."""

import sys

from gnuradio import blocks, gr, zeromq


def source(endpoint):
    return zeromq.req_source(gr.sizeof_gr_complex, 1, endpoint, 100, False, -1)


def sink(endpoint):
    return zeromq.rep_sink(gr.sizeof_gr_complex, 1, endpoint, 100, False, -1)


def delay(samples):
    return blocks.delay(gr.sizeof_gr_complex, samples)


from_base, to_users, from_users, to_base = sys.argv[1:]
flowgraph = gr.top_block()
flowgraph.connect(source(from_base), delay(300), sink(to_users))
flowgraph.connect(source(from_users), delay(45), blocks.multiply_const_cc(0.5j), sink(to_base))
flowgraph.run()
