// A SoapySDR module, driver=virtual, that hands every call to virtual_radio.py over a Unix socket.
// A call is a line of words and a reply is a line; samples follow the line that gives their number.
#include <sys/socket.h>
#include <sys/syscall.h>
#include <sys/un.h>
#include <unistd.h>

#include <SoapySDR/Device.hpp>
#include <SoapySDR/Registry.hpp>
#include <cstdio>
#include <fstream>
#include <mutex>
#include <sstream>
#include <stdexcept>

using SoapySDR::Kwargs;
using SoapySDR::Stream;
using Text = const std::string &;

class Line {
  public:
    std::mutex busy;

    explicit Line(Text path) : fd(socket(AF_UNIX, SOCK_STREAM, 0)) {
        sockaddr_un address{AF_UNIX, {}};
        path.copy(address.sun_path, sizeof address.sun_path - 1);
        if (connect(fd, reinterpret_cast<sockaddr *>(&address), sizeof address) != 0) {
            close(fd);
            throw std::runtime_error("no virtual radio there");
        }
        replies = fdopen(fd, "r");
    }
    ~Line() { fclose(replies); }

    void get(void *bytes, size_t size) const {
        for (auto next = static_cast<char *>(bytes); size > 0;) {
            const size_t got = fread(next, 1, size, replies);
            if (got < size && (feof(replies) || errno != EINTR)) unplugged();
            clearerr(replies);
            next += got, size -= got;
        }
    }
    void put(const void *bytes, size_t size) const {
        for (auto next = static_cast<const char *>(bytes); size > 0;) {
            const ssize_t sent = send(fd, next, size, MSG_NOSIGNAL);
            if (sent < 0 && errno != EINTR) unplugged();
            if (sent > 0) next += sent, size -= sent;
        }
    }
    template <class... Words> void tell(const Words &...words) const {
        std::ostringstream line;
        line.precision(17);
        ((line << words << ' '), ...) << '\n';
        put(line.str().data(), line.str().size());
    }
    std::istringstream reply() const {
        char line[256];
        while (!fgets(line, sizeof line, replies)) {
            if (feof(replies) || errno != EINTR) unplugged();
            clearerr(replies);
        }
        return std::istringstream(line);
    }

  private:
    int fd;
    FILE *replies;

    [[noreturn]] static void unplugged() { throw std::runtime_error("USB transfer failed"); }
};

class VirtualDevice : public SoapySDR::Device {
  public:
    explicit VirtualDevice(const Kwargs &args)
        : control(args.at("socket")), receive(args.at("socket")), transmit(args.at("socket")) {
        ask<int>("open", syscall(SYS_gettid));
        for (const auto &[key, value] : args) ask<int>("option", key, value);
    }

    std::string getDriverKey() const override { return ask<std::string>("driver"); }
    std::string getHardwareKey() const override { return ask<std::string>("name"); }
    size_t getNumChannels(int side) const override { return ask<size_t>("channels", side); }
    bool getFullDuplex(int, size_t) const override { return ask<bool>("full_duplex"); }
    bool hasHardwareTime(Text) const override { return ask<bool>("has_clock"); }
    long long getHardwareTime(Text) const override { return ask<long long>("time"); }
    bool hasDCOffsetMode(int, size_t) const override { return ask<bool>("has_dc_switch"); }
    bool getDCOffsetMode(int side, size_t) const override { return ask<bool>("get", "dc", side); }
    void setDCOffsetMode(int side, size_t, bool on) override { ask<int>("set", "dc", side, on); }
    void setBandwidth(int side, size_t, double hz) override { ask<int>("set", "band", side, hz); }
    bool hasGainMode(int, size_t) const override { return true; }
    void setGainMode(int side, size_t, bool on) override { ask<int>("set", "agc", side, on); }
    std::vector<std::string> listAntennas(int, size_t) const override { return {"A", "B"}; }
    void setAntenna(int side, size_t, Text name) override { ask<int>("set", "antenna", side, name); }

    SoapySDR::Range getGainRange(int, size_t) const override { return {0, 70}; }
    void setGain(int side, size_t, double db) override { ask<int>("set", "gain", side, db); }
    double getGain(int side, size_t) const override { return ask<double>("get", "gain", side); }

    SoapySDR::RangeList getFrequencyRange(int, size_t) const override { return {{70e6, 6e9}}; }
    void setFrequency(int side, size_t, double hz, const Kwargs &) override {
        ask<int>("set", "frequency", side, hz);
    }
    double getFrequency(int side, size_t) const override {
        return ask<double>("get", "frequency", side);
    }

    SoapySDR::RangeList getSampleRateRange(int, size_t) const override { return {{1e3, 20e6}}; }
    void setSampleRate(int side, size_t, double hz) override { ask<int>("set", "rate", side, hz); }
    double getSampleRate(int side, size_t) const override {
        return ask<double>("get", "rate", side);
    }

    Stream *setupStream(int side, Text format, const std::vector<size_t> &,
                        const Kwargs &args) override {
        if (format != "CF32") throw std::runtime_error("only CF32");
        for (const auto &[key, value] : args) ask<int>("set", key, side, value);
        ask<int>("setup", side);
        return reinterpret_cast<Stream *>(&sides[side]);
    }
    size_t getStreamMTU(Stream *stream) const override { return ask<size_t>("mtu", sideOf(stream)); }
    int activateStream(Stream *stream, int flags, long long, size_t) override {
        return ask<int>("activate", sideOf(stream), flags);
    }
    int deactivateStream(Stream *stream, int, long long) override {
        return ask<int>("deactivate", sideOf(stream));
    }

    int readStream(Stream *, void *const *buffers, size_t most, int &flags, long long &timeNs,
                   long) override {
        const std::lock_guard lock(receive.busy);
        int count = 0;
        receive.tell("read", most);
        receive.reply() >> count >> flags >> timeNs;
        if (count > 0) receive.get(buffers[0], 8 * count);
        return count;
    }
    int writeStream(Stream *, const void *const *buffers, size_t count, int &flags,
                    long long timeNs, long) override {
        const std::lock_guard lock(transmit.busy);
        int written = 0;
        transmit.tell("write", count, flags, timeNs, syscall(SYS_gettid));
        transmit.put(buffers[0], 8 * count);
        transmit.reply() >> written;
        return written;
    }
    int readStreamStatus(Stream *, size_t &, int &, long long &, long) override {
        return ask<int>("status");
    }

  private:
    mutable Line control, receive, transmit;  // so that a stream that waits holds up nothing else
    int sides[2] = {SOAPY_SDR_TX, SOAPY_SDR_RX};

    static int sideOf(Stream *stream) { return *reinterpret_cast<int *>(stream); }

    template <class Result, class... Words> Result ask(const Words &...words) const {
        const std::lock_guard lock(control.busy);
        Result result{};
        control.tell(words...);
        control.reply() >> result;
        return result;
    }
};

static SoapySDR::KwargsList findVirtual(const Kwargs &args) { return {args}; }
static SoapySDR::Device *makeVirtual(const Kwargs &args) { return new VirtualDevice(args); }
static SoapySDR::Registry virtualDriver("virtual", findVirtual, makeVirtual, SOAPY_SDR_ABI_VERSION);

// A second driver, which leaves a file behind if the library ever asks it to look for devices.
static SoapySDR::KwargsList findDecoy(const Kwargs &args) {
    if (args.count("socket")) std::ofstream(args.at("socket") + ".probed");
    return {};
}
static SoapySDR::Device *makeDecoy(const Kwargs &) { throw std::runtime_error("only a decoy"); }
static SoapySDR::Registry decoyDriver("decoy", findDecoy, makeDecoy, SOAPY_SDR_ABI_VERSION);
