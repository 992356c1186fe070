// The SoapySDR module "standin". docs/radios.md lists its arguments.
#include <SoapySDR/Registry.hpp>
#include <utility>

#include "hackrf.hpp"
#include "lime.hpp"
#include "plain.hpp"
#include "tape.hpp"
#include "usrp.hpp"

namespace {

// SoapySDR shares one device among all who find the same arguments, so a serial tells them apart.
SoapySDR::KwargsList find(const Kwargs &args) {
    if (!args.count("driver") || args.at("driver") != "standin" || !args.count("model")) return {};
    return {{{"serial", SoapySDR::KwargsToString(args)}}};
}

SoapySDR::Device *make(const Kwargs &given) {
    Kwargs args = given;
    args.erase("serial");
    const std::string model = args["model"];
    if (model == "usrp") return new Usrp(args);
    if (model == "lime" || model == "limemini") return new Lime(args, model == "limemini");
    if (model == "hackrf") return new HackRF(args);
    if (model == "plain") return new Plain(args);
    if (model == "tape") return new Tape(args);
    throw std::runtime_error("no such device on USB");
}

const SoapySDR::Registry registry("standin", &find, &make, SOAPY_SDR_ABI_VERSION);

} // namespace
