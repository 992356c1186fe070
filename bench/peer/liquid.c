// The yardsticks for `make bench`: liquid-dsp's OFDM packet receiver and FFTW.
//
//   liquid FRAMES IDLE_SAMPLES TRANSFORMS
//
// prints one JSON object of rates per CPU second. The waveform is liquid-dsp's nearest to
// Tandem's: 64 carriers, a prefix of 16, uncoded QPSK, 1000-byte frames with a CRC-32, at 25 dB.
// Only the receiver's calls are timed, on samples that are already in memory.
#define _POSIX_C_SOURCE 200809L
#include <complex.h>
#include <fftw3.h>
#include <liquid/liquid.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

enum {
    CARRIERS = 64,
    PREFIX = 16,
    SYMBOL = CARRIERS + PREFIX,
    FRAME_BYTES = 1000,
    GAP_SAMPLES = 800,
    MOST_FRAME_SAMPLES = 12000,
    READ_SAMPLES = 4096,
};
static const float SNR_DB = 25;

typedef struct {
    float complex *samples;
    size_t length;
} recording;

static double cpu_time(void) {
    struct timespec now;
    clock_gettime(CLOCK_PROCESS_CPUTIME_ID, &now);
    return (double)now.tv_sec + (double)now.tv_nsec / 1e9;
}

static recording silence(size_t length) {
    recording r = {calloc(length, sizeof *r.samples), length};
    if (r.samples == NULL) {
        fprintf(stderr, "liquid: no memory for %zu samples\n", length);
        exit(1);
    }
    return r;
}

static recording modulate(size_t frames) {
    ofdmflexframegenprops_s format = {LIQUID_CRC_32, LIQUID_FEC_NONE, LIQUID_FEC_NONE, LIQUID_MODEM_QPSK};
    ofdmflexframegen generator = ofdmflexframegen_create(CARRIERS, PREFIX, 0, NULL, &format);
    recording r = silence(frames * MOST_FRAME_SAMPLES);
    r.length = 0;
    while (frames-- > 0) {
        unsigned char header[8] = {0}, payload[FRAME_BYTES];
        for (size_t i = 0; i < sizeof payload; i++) payload[i] = (unsigned char)rand();
        ofdmflexframegen_assemble(generator, header, payload, sizeof payload);
        r.length += GAP_SAMPLES;
        int done;
        do {
            done = ofdmflexframegen_write(generator, r.samples + r.length, SYMBOL);
            r.length += SYMBOL;
        } while (!done);
    }
    ofdmflexframegen_destroy(generator);
    return r;
}

static int on_frame(unsigned char *header, int header_ok, unsigned char *payload, unsigned payload_bytes,
                    int payload_ok, framesyncstats_s stats, void *frames_ok) {
    (void)header, (void)payload, (void)payload_bytes, (void)stats;
    if (header_ok && payload_ok) ++*(unsigned *)frames_ok;
    return 0;
}

// Adds noise to the recording, receives it and frees it. Returns the CPU seconds of receiving.
static double receive(recording r, unsigned *frames_ok) {
    float deviation = sqrtf(powf(10, -SNR_DB / 10) / 2);
    for (size_t i = 0; i < r.length; i++) r.samples[i] += CMPLXF(deviation * randnf(), deviation * randnf());
    ofdmflexframesync receiver = ofdmflexframesync_create(CARRIERS, PREFIX, 0, NULL, on_frame, frames_ok);
    double began = cpu_time();
    for (size_t at = 0; at < r.length; at += READ_SAMPLES) {
        size_t left = r.length - at;
        ofdmflexframesync_execute(receiver, r.samples + at, left < READ_SAMPLES ? (unsigned)left : READ_SAMPLES);
    }
    double seconds = cpu_time() - began;
    ofdmflexframesync_destroy(receiver);
    free(r.samples);
    return seconds;
}

static double fftw_seconds(size_t transforms) {
    fftwf_complex *in = fftwf_alloc_complex(CARRIERS), *out = fftwf_alloc_complex(CARRIERS);
    fftwf_plan plan = fftwf_plan_dft_1d(CARRIERS, in, out, FFTW_FORWARD, FFTW_MEASURE);
    for (size_t i = 0; i < CARRIERS; i++) in[i] = CMPLXF(randnf(), randnf());
    double began = cpu_time();
    for (size_t i = 0; i < transforms; i++) fftwf_execute(plan);
    double seconds = cpu_time() - began;
    fftwf_destroy_plan(plan);
    fftwf_free(in);
    fftwf_free(out);
    return seconds / (double)transforms;
}

int main(int argc, char **argv) {
    if (argc != 4) {
        fprintf(stderr, "usage: liquid FRAMES IDLE_SAMPLES TRANSFORMS\n");
        return 2;
    }
    size_t frames = strtoul(argv[1], NULL, 10), idle_samples = strtoul(argv[2], NULL, 10);
    unsigned frames_ok = 0, false_frames = 0;
    double busy = receive(modulate(frames), &frames_ok);
    double idle = receive(silence(idle_samples), &false_frames);
    printf("{\"frames_ok\": %u, \"bits_per_second\": %g, \"idle_samples_per_second\": %g, \"fft_seconds\": %g}\n",
           frames_ok, 8.0 * FRAME_BYTES * frames_ok / busy, (double)idle_samples / idle,
           fftw_seconds(strtoul(argv[3], NULL, 10)));
    return 0;
}
