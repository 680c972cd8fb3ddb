# pfem needs first derivatives only. Leaving out the rest makes libxc's compilation many times shorter.
set(DISABLE_FXC ON CACHE BOOL "" FORCE)
set(DISABLE_KXC ON CACHE BOOL "" FORCE)
set(DISABLE_LXC ON CACHE BOOL "" FORCE)
set(CMAKE_C_FLAGS_RELEASE "-O1 -DNDEBUG" CACHE STRING "" FORCE)
