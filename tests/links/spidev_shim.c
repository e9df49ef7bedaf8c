/* LD_PRELOAD: makes ordinary files named spidevB.C answer the spidev ioctls.
 * Each transfer is appended to the file as a line of JSON. MISO carries FILE.miso, where that exists.
 * $SPIDEV_BUFSIZ names a file that stands in for the kernel's parameter; without it there is none. */
#define _GNU_SOURCE
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <linux/spi/spidev.h>
#include <stdarg.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

static int mode = -1, bits = -1;

int open64(const char *path, int flags, ...) {
  va_list rest;
  va_start(rest, flags);
  int permissions = va_arg(rest, int);
  va_end(rest);
  if (!strcmp(path, "/sys/module/spidev/parameters/bufsiz")) path = getenv("SPIDEV_BUFSIZ") ?: "";
  return syscall(SYS_openat, AT_FDCWD, path, flags | O_LARGEFILE, permissions);
}

static unsigned bufsiz(void) {
  unsigned size = 4096;
  FILE *file = fopen(getenv("SPIDEV_BUFSIZ") ?: "", "r");
  if (file && (fscanf(file, "%u", &size) != 1 || fclose(file))) abort();
  return size;
}

static int transfer(const char *path, const struct spi_ioc_transfer *message) {
  if (access(path, F_OK)) return errno = ESHUTDOWN, -1;
  if (message->len > bufsiz()) return errno = EMSGSIZE, -1;
  struct timespec now;
  clock_gettime(CLOCK_MONOTONIC, &now);

  char miso_path[PATH_MAX + 8];
  snprintf(miso_path, sizeof miso_path, "%s.miso", path);
  void *received = memset((void *)(uintptr_t)message->rx_buf, 0xff, message->len);
  FILE *miso = fopen(miso_path, "r");
  if (miso) fread(received, 1, message->len, miso), fclose(miso);

  FILE *log = fopen(path, "a");
  fprintf(log, "{\"time\":%ld.%09ld,\"hz\":%u,\"mode\":%d,\"bits\":%d,\"main_thread\":%d,\"hex\":\"",
          now.tv_sec, now.tv_nsec, message->speed_hz, mode, bits, gettid() == getpid());
  for (unsigned i = 0; i < message->len; i++) fprintf(log, "%02x", ((uint8_t *)(uintptr_t)message->tx_buf)[i]);
  fputs("\"}\n", log);
  fclose(log);
  return message->len;
}

int ioctl(int fd, unsigned long request, ...) {
  va_list rest;
  va_start(rest, request);
  void *argument = va_arg(rest, void *);
  va_end(rest);

  char link[32], path[PATH_MAX] = "";
  snprintf(link, sizeof link, "/proc/self/fd/%d", fd);
  if (_IOC_TYPE(request) != SPI_IOC_MAGIC || readlink(link, path, sizeof path - 1) < 0 || !strstr(path, "/spidev"))
    return syscall(SYS_ioctl, fd, request, argument);
  switch (request) {
  case SPI_IOC_MESSAGE(1): return transfer(path, argument);
  case SPI_IOC_WR_MODE: return mode = *(uint8_t *)argument, 0;
  case SPI_IOC_WR_BITS_PER_WORD: return bits = *(uint8_t *)argument, 0;
  case SPI_IOC_WR_MAX_SPEED_HZ: return 0;
  default: return errno = ENOTTY, -1;
  }
}
