// A Vulkan driver that passes every call on to the one in REAL_DRIVER, but reports the device as lost.
// It does so from the LOST_AFTER-th wait or query of a timeline semaphore on, until a new device is made.

#include <dlfcn.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define VK_ERROR_DEVICE_LOST (-4)

typedef void *(*Lookup)(void *, const char *);
static Lookup real_device_lookup;
static int (*real_wait)(void *, void *, uint64_t);
static int (*real_counter)(void *, uint64_t, uint64_t *);
static int (*real_create_device)(void *, void *, void *, void *);
// These outlast a Vulkan instance only because the library is linked with nodelete.
static _Atomic int calls, devices;

static void *real(const char *name) { return dlsym(dlopen(getenv("REAL_DRIVER"), RTLD_NOW), name); }

static int is_lost(void) { return devices == 1 && ++calls >= atoi(getenv("LOST_AFTER")); }

// The real wait comes first, so that the real driver is idle when its objects are destroyed.
static int wait(void *device, void *info, uint64_t timeout) {
    int result = real_wait(device, info, timeout);
    return is_lost() ? VK_ERROR_DEVICE_LOST : result;
}

static int counter(void *device, uint64_t semaphore, uint64_t *value) {
    int result = real_counter(device, semaphore, value);
    return is_lost() ? VK_ERROR_DEVICE_LOST : result;
}

static int create_device(void *adapter, void *info, void *allocator, void *device) {
    fprintf(stderr, "device %d\n", ++devices);
    return real_create_device(adapter, info, allocator, device);
}

static void *device_lookup(void *device, const char *name) {
    void *found = real_device_lookup(device, name);
    if (found && strstr(name, "vkWaitSemaphores")) return real_wait = found, wait;
    if (found && strstr(name, "vkGetSemaphoreCounterValue")) return real_counter = found, counter;
    return found;
}

void *vk_icdGetInstanceProcAddr(void *instance, const char *name) {
    void *found = ((Lookup)real("vk_icdGetInstanceProcAddr"))(instance, name);
    if (found && !strcmp(name, "vkGetDeviceProcAddr")) return real_device_lookup = found, device_lookup;
    if (found && !strcmp(name, "vkCreateDevice")) return real_create_device = found, create_device;
    return found;
}

int vk_icdNegotiateLoaderICDInterfaceVersion(uint32_t *version) {
    // From version 7 on, the loader would ask the lookup for this function too.
    *version = *version < 5 ? *version : 5;
    return ((int (*)(uint32_t *))real("vk_icdNegotiateLoaderICDInterfaceVersion"))(version);
}
