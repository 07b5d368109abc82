// The limit: a bare fork, exit and wait. Arguments: kB in small pages, kB in huge pages, children at a time.
// Each line of input is a number of children to make, and is answered once they have all been waited for.
#define _GNU_SOURCE
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

static void fail(const char *step) {
  perror(step);
  exit(1);
}

static void occupy(size_t bytes, int advice) {
  const uintptr_t huge_page = 2 << 20;
  void *room = mmap(NULL, bytes + huge_page, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (room == MAP_FAILED) fail("mmap");
  void *start = (void *)(((uintptr_t)room + huge_page - 1) & ~(huge_page - 1));
  madvise(start, bytes, advice);
  memset(start, 1, bytes);
}

int main(int argc, char **argv) {
  if (argc != 4) return 2;
  occupy(atol(argv[1]) * 1024, MADV_NOHUGEPAGE);
  occupy(atol(argv[2]) * 1024, MADV_HUGEPAGE);
  for (int left, running = 0; scanf("%d", &left) == 1; puts("done"), fflush(stdout)) {
    while (left > 0 || running > 0) {
      if (left > 0 && running < atoi(argv[3])) {
        pid_t pid = fork();
        if (pid < 0) fail("fork");
        if (pid == 0) _exit(0);
        left--, running++;
      } else if (wait(NULL) > 0) running--;
      else fail("wait");
    }
  }
}
