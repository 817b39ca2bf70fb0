cimport cython
from scheduler.solver.core.plan cimport Plan, Slot

@cython.locals(slot=Slot, frame=object, room=object, on_air=object)
cdef Plan in_whole_samples(Plan plan, bint serve_all)
@cython.locals(slot=Slot)
cdef list _slots_to_keep(Plan plan, bint serve_all)
