# CPython's forkserver, with the same input and answers as limit.c. The argument is the children at a time.
import multiprocessing
import sys
from multiprocessing.connection import wait

if __name__ == "__main__":
    context = multiprocessing.get_context("forkserver")
    # Each child runs this file again as its main module, so the server loads what that needs.
    context.set_forkserver_preload(["multiprocessing.connection", "multiprocessing.popen_forkserver", "pkgutil"])
    for line in sys.stdin:
        left, running = int(line), {}
        while left or running:
            if left and len(running) < int(sys.argv[1]):
                job = context.Process()
                job.start()
                running[job.sentinel] = job
                left -= 1
                continue
            for sentinel in wait(running):
                job = running.pop(sentinel)
                job.join()
                if job.exitcode != 0:
                    sys.exit(f"a job has ended with {job.exitcode}")
        print("done", flush=True)
