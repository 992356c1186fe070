// The transfers that the host has submitted, and has yet to get back.
#pragma once

#include <libusb-1.0/libusb.h>

#include <algorithm>
#include <condition_variable>
#include <cstdint>
#include <deque>
#include <map>

class Endpoints {
public:
    std::deque<libusb_transfer *> finished; // their callbacks are due
    std::condition_variable news;           // of those

    // Keeps an IN transfer until the board has something for it.
    void await(libusb_transfer *t) { waiting[t->endpoint].push_back(t); }

    libusb_transfer *firstWaiting(uint8_t endpoint) { return waiting[endpoint].empty() ? nullptr : waiting[endpoint].front(); }

    void completeFirst(uint8_t endpoint, int bytes) {
        finish(waiting[endpoint].front(), bytes, LIBUSB_TRANSFER_COMPLETED);
        waiting[endpoint].pop_front();
    }

    void accept(libusb_transfer *t) { finish(t, t->length, LIBUSB_TRANSFER_COMPLETED); }

    // Keeps an OUT transfer until the board has room for it, at a time of the air. They stay in order.
    void acceptAt(libusb_transfer *t, int64_t roomAt) { blocked.emplace_back(t, roomAt); }

    void advance(int64_t now) {
        for (; !blocked.empty() && blocked.front().second <= now; blocked.pop_front()) accept(blocked.front().first);
    }

    void disconnect() {
        for (auto &[endpoint, queue] : waiting)
            for (libusb_transfer *t : queue) finish(t, 0, LIBUSB_TRANSFER_NO_DEVICE);
        for (const auto &entry : blocked) finish(entry.first, 0, LIBUSB_TRANSFER_NO_DEVICE);
        waiting.clear();
        blocked.clear();
    }

    // Forgets a transfer, and says whether it was here.
    bool remove(const libusb_transfer *t) {
        const auto isIt = [t](const libusb_transfer *other) { return other == t; };
        return erase(waiting[t->endpoint], isIt) || erase(finished, isIt) ||
               erase(blocked, [t](const auto &entry) { return entry.first == t; });
    }

private:
    std::map<uint8_t, std::deque<libusb_transfer *>> waiting;
    std::deque<std::pair<libusb_transfer *, int64_t>> blocked;

    void finish(libusb_transfer *t, int bytes, libusb_transfer_status status) {
        t->actual_length = bytes;
        t->status = status;
        finished.push_back(t);
        news.notify_one();
    }

    template <typename Queue, typename Match> static bool erase(Queue &queue, Match match) {
        const auto found = std::find_if(queue.begin(), queue.end(), match);
        if (found == queue.end()) return false;
        queue.erase(found);
        return true;
    }
};
