// How a test sets up and disturbs the stand-in. usb.go is the other side of this.
//
//   TANDEM_USB_MODEL     b210 or limesdr
//   TANDEM_USB_AIR       the socket of a paced virtual air
//   TANDEM_USB_NODE      a node of its scenario
//   TANDEM_USB_ANTENNAS  1 or 2
//   TANDEM_USB_DRIVERS   where Debian's packages were unpacked
//   TANDEM_USB_DIR       a folder that gets the file "log", and in which a file's name asks for a fault
#pragma once

#include <unistd.h>

#include <cstdlib>
#include <fstream>
#include <string>

inline std::string setting(const std::string &name) {
    const char *value = std::getenv(("TANDEM_USB_" + name).c_str());
    return value ? value : "";
}

inline void note(const std::string &line) { std::ofstream(setting("DIR") + "/log", std::ios::app) << line + "\n"; }

// A fault that lasts for as long as its file is there.
inline bool faultHolds(const std::string &name) { return access((setting("DIR") + "/" + name).c_str(), F_OK) == 0; }

// A fault that strikes once, and takes its file away.
inline bool faultStrikes(const std::string &name) { return unlink((setting("DIR") + "/" + name).c_str()) == 0; }
